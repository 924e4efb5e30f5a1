"""Known lives, written out in a random layout, language, format and clutter."""

import random
from dataclasses import dataclass, field
from datetime import date, timedelta

from tests.service.tables.sheets import delimited, html, ods, xlsx

UNTIL = date(2024, 12, 31)
# Italian and Polish are not in the vocabulary, so their tables must be warned of or refused.
WORDS = {
    "en": {
        "id": ["Asset", "Pump", "Serial no.", "Tag", "Bearing ID"],
        "age": ["Hours", "Age (h)", "Operating hours", "Life", "TTF", "Run hours at removal"],
        "flag": ["Failed", "Status", "Outcome", "Event", "Result"],
        "flags": [("1", "0"), ("F", "S"), ("yes", "no"), ("Failed", "Running"), ("CM", "PM")],
        "count": ["Qty", "Count", "No. of units", "Frequency"],
        "tallies": [("Failures", "Suspensions"), ("Number failed", "Number censored")],
        "dates": [
            ("Install date", "Failure date", "Scrap date"),
            ("Fitted", "Failed on", "Retired"),
        ],
        "order": ("Work order", "Date", "Work type", "Duration (h)"),
        "total": "Total",
        "footer": "Exported on 2025-01-02 by the planner",
        "site": ("Site", "North", "South"),
        "forms": ["%Y-%m-%d", "%m/%d/%Y", "%d-%b-%y", "%d/%m/%Y"],
    },
    "de": {
        "id": ["Anlage", "Pumpe", "Equipment", "Inventar-Nr."],
        "age": ["Laufzeit", "Betriebsstunden", "Alter [h]", "Laufstunden"],
        "flag": ["Ausfall", "Zustand", "Ausgefallen?"],
        "flags": [("J", "N"), ("ja", "nein"), ("defekt", "in Betrieb"), ("x", "")],
        "count": ["Anzahl", "Stück"],
        "tallies": [("Ausfälle", "Überlebende")],
        "dates": [("Inbetriebnahme", "Ausfalldatum", "Ausbaudatum")],
        "order": ("Auftrag", "Eckstarttermin", "Auftragsart", "Dauer (h)"),
        "total": "Summe",
        "footer": "Erstellt am 02.01.2025",
        "site": ("Werk", "Nord", "Süd"),
        "forms": ["%d.%m.%Y", "%d.%m.%y"],
    },
    "fr": {
        "id": ["Équipement", "Repère", "N° de série"],
        "age": ["Durée de vie", "Heures", "Âge (h)"],
        "flag": ["Panne", "État", "Défaillant"],
        "flags": [("O", "N"), ("oui", "non"), ("En panne", "En service")],
        "count": ["Quantité", "Nombre"],
        "tallies": [("Défaillances", "Survivants")],
        "dates": [("Date de pose", "Date de panne", "Date de dépose")],
        "order": ("N° OT", "Date", "Type d'intervention", "Durée (h)"),
        "total": "Total général",
        "footer": "Imprimé le 02/01/2025",
        "site": ("Usine", "Est", "Ouest"),
        "forms": ["%d/%m/%Y"],
    },
    "es": {
        "id": ["Equipo", "Código"],
        "age": ["Horas", "Edad", "Horas de uso", "Tiempo (h)"],
        "flag": ["Fallo", "Estado", "Avería"],
        "flags": [("S", "N"), ("Sí", "No"), ("Averiado", "Operativo")],
        "count": ["Cantidad", "Unidades"],
        "tallies": [("Fallos", "Censurados")],
        "dates": [("Fecha de alta", "Fecha de avería", "Fecha de baja")],
        "order": ("Orden", "Fecha", "Tipo de orden", "Duración (h)"),
        "total": "Totales",
        "footer": "Generado el 02/01/2025",
        "site": ("Planta", "Norte", "Sur"),
        "forms": ["%d/%m/%Y", "%d-%m-%Y"],
    },
    "ko": {
        "id": ["설비"],
        "age": ["운전시간"],
        "flag": ["고장여부"],
        "flags": [("고장", "정상"), ("Y", "N")],
        "count": ["수량"],
        "tallies": [("고장 수", "생존 수")],
        "dates": [("설치일", "고장일", "철거일")],
        "order": ("작업번호", "작업일", "작업유형", "작업시간"),
        "total": "합계",
        "footer": "출력일 2025년 1월 2일",
        "site": ("공장", "울산", "여수"),
        "forms": ["%Y년 %m월 %d일", "%Y. %m. %d.", "%y.%m.%d"],
    },
    "unknown": {
        "id": ["Macchina", "Urządzenie"],
        "age": ["Ore", "Godziny", "Hours"],
        "flag": ["Guasto", "Awaria"],
        "flags": [("1", "0"), ("tak", "nie"), ("guasto", "funziona")],
        "count": ["Pezzi", "Ilość"],
        "tallies": [("Guasti", "Sospesi")],
        "dates": [("Install date", "Failure date", "Złomowano"), ("Montaż", "Awaria", "Złom")],
        "order": ("Ordine", "Data", "Rodzaj", "Ore"),
        "total": "Razem",
        "footer": "Stampato il giorno 02/01/2025",
        "site": ("Zakład", "Gdynia", "Opole"),
        "forms": ["%d.%m.%Y"],
    },
}


@dataclass
class Written:
    lives: list[tuple[int, bool]]
    """Each unit's age, and whether it failed."""
    language: str
    content: bytes = b""
    options: dict = field(default_factory=dict)
    is_history: bool = False


def random_table(seed):
    rng = random.Random(seed)
    language = rng.choice(list(WORDS))
    ages = rng.sample(range(60, 2500), rng.randint(8, 30))
    written = Written([(age, n % 3 != 1) for n, age in enumerate(ages)], language)
    words = WORDS[language]
    layout = rng.choice([_flagged, _flagged, _counted, _tallied, _dated, _dated, _orders])
    rows = _cluttered(rng, words, layout(rng, words, written))
    written.content = _saved(rng, words, rows)
    return written


def _flagged(rng, words, written):
    flags = rng.choice(words["flags"])
    header = [rng.choice(words[part]) for part in ("id", "age", "flag")]
    return [header, *([f"P-{n}", age, flags[not f]] for n, (age, f) in enumerate(written.lives))]


def _counted(rng, words, written):
    header, *rows = (row[1:] for row in _flagged(rng, words, written))
    counts = [rng.randint(1, 9) for _ in rows]
    written.lives = [life for life, n in zip(written.lives, counts, strict=True) for _ in range(n)]
    body = ([*row, count] for row, count in zip(rows, counts, strict=True))
    return [[*header, rng.choice(words["count"])], *body]


def _tallied(rng, words, written):
    rows = [[age, rng.randint(0, 4), rng.randint(0, 9)] for age, _ in sorted(written.lives)]
    written.lives = [(age, n < f) for age, f, s in rows for n in range(f + s)]
    return [[rng.choice(words["age"]), *rng.choice(words["tallies"])], *rows]


def _dated(rng, words, written):
    nothing = rng.choice(["", "", "-", date(9999, 12, 31), "00.00.0000"])
    rows = [[rng.choice(words["id"]), *rng.choice(words["dates"])]]
    for n, (age, failed) in enumerate(written.lives):
        has_ended = failed or rng.random() < 0.3
        end = UNTIL - timedelta(days=rng.randint(1, 900) * has_ended)
        ends = [end if failed else nothing, end if has_ended and not failed else nothing]
        rows.append([f"P-{n}", end - timedelta(days=age), *ends])
    written.options["observed_until"] = str(UNTIL)
    return rows


def _orders(rng, words, written):
    """Three units, each of which is followed from a first order."""
    rows, lives = [], []
    for unit in range(3):
        age = rng.randint(1, 500)
        day = UNTIL - timedelta(days=age)
        lives.append((age, False))
        for age, failed in written.lives[unit::3]:
            rows.append([day, f"P-{unit}", "Z1" if failed else "Z2"])
            rows.append([day - timedelta(days=age // 5), f"P-{unit}", "Z9"])
            day -= timedelta(days=age // 4)
            lives.append((age // 4, failed))
        rows.append([day, f"P-{unit}", "Z1"])
    written.lives, written.is_history = lives, True
    written.options["observed_until"] = str(UNTIL)
    if rng.random() < 0.7:
        written.options |= {"layout": "history", "failed_values": ["Z1"], "replaced_values": ["Z2"]}
    order, day, kind, duration = words["order"]
    body = ([4000 + n, *row, rng.randint(1, 12)] for n, row in enumerate(sorted(rows)))
    return [[order, day, rng.choice(words["id"]), kind, duration], *body]


def _cluttered(rng, words, rows):
    header, *body = rows
    summed = next((at for at, cell in enumerate(body[0]) if isinstance(cell, int)), None)
    if rng.random() < 0.3:
        name, *values = words["site"]
        header, body = [*header, name], [[*row, rng.choice(values)] for row in body]
    if rng.random() < 0.2:
        header, body = [*header, "n (rpm)"], [[*row, rng.choice([1450, 2900])] for row in body]
    if rng.random() < 0.2:
        header, body = ["N°", *header], [[n, *row] for n, row in enumerate(body, start=1)]
        summed = None if summed is None else summed + 1
    if rng.random() < 0.3 and summed:
        total = [""] * len(header)
        total[0], total[summed] = rng.choice([words["total"], ""]), sum(r[summed] for r in body)
        body.append(total)
    if rng.random() < 0.2:
        body.insert(rng.randrange(len(body)), [])
    if rng.random() < 0.3:
        body += [[], [words["footer"]]]
    if rng.random() < 0.2:
        header = [name.upper() for name in header]
    return [*[[words["site"][1]], []] * (rng.random() < 0.3), header, *body]


def _saved(rng, words, rows):
    kind = rng.choices(["csv", "html", "xlsx", "ods"], [12, 2, 1, 2])[0]
    if kind in ("xlsx", "ods"):
        return (xlsx if kind == "xlsx" else ods)(Data=rows)
    form, group = rng.choice(words["forms"]), rng.choice(["", "", "", ",", ".", " "])

    def text(cell):
        if isinstance(cell, date):
            return cell.strftime(form.replace("%y", "%Y") if cell.year > 2100 else form)
        return f"{cell:,}".replace(",", group) if isinstance(cell, int) else cell

    rows = [list(map(text, row)) for row in rows]
    content = html(rows) if kind == "html" else delimited(rows, rng.choice(",;\t|"))
    return content.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"]))
