"""The workbench, as a test drives it."""

import json

from playwright.sync_api import expect

# Lee's published optimum.
LEE = "Replace after 5 shocks: 50.7 per unit time, 72% less than running to failure"


class Workbench:
    def __init__(self, page, url):
        self.page = page
        self.errors = []
        self.requests = []
        self.refusals_expected = False
        page.on("console", self._note)
        page.on("pageerror", lambda error: self.errors.append(str(error)))
        page.on("request", lambda request: self.requests.append(request))
        page.goto(url)
        self.results = page.locator(".answer:visible")
        self.headline = self.results.locator(".headline")
        self.json = page.get_by_label("Request as JSON")
        expect(page.locator("#loading")).to_have_count(0)

    def _note(self, message):
        # Chromium itself logs every 4xx reply.
        refusal = self.refusals_expected and "status of 422" in message.text
        if message.type in ("error", "warning") and not refusal:
            self.errors.append(message.text)

    def go(self, question):
        self.page.get_by_role("navigation", name="Questions").get_by_text(question).click()
        expect(self.page.get_by_role("heading", level=1)).to_have_text(question)

    def part(self, pointer):
        return self.page.locator(f'[data-pointer="{pointer}"]')

    def field(self, pointer):
        return self.part(pointer).locator("input, select").first

    def labelled(self, name):
        return self.page.get_by_label(name, exact=True).locator("visible=true")

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()

    def drop(self, name, content):
        files = self.page.evaluate_handle(
            """([name, bytes]) => {
                const transfer = new DataTransfer();
                transfer.items.add(new File([new Uint8Array(bytes)], name));
                return transfer;
            }""",
            [name, list(content.encode() if isinstance(content, str) else content)],
        )
        self.page.locator("main").dispatch_event("drop", {"dataTransfer": files})

    def choose(self, file):
        self.page.locator("[data-view]:visible input[type=file]").set_input_files(file)

    def start_from(self, key):
        self.page.get_by_label("Start from").select_option(key)

    def enter(self, request):
        self.press("JSON")
        self.json.fill(json.dumps(request))

    def request(self):
        self.press("JSON")
        request = json.loads(self.json.input_value())
        self.press("Form")
        return request

    def rows(self, table):
        found = self.results.get_by_role("table", name=table, exact=True)
        expect(found).to_be_visible()
        return [row.split("\t") for row in found.locator("tbody tr").all_inner_texts()]

    def pictures(self):
        """Wait until every figure is drawn, and give their alt texts."""
        expect(self.results.locator("figure").first).to_be_visible()
        for figure in self.results.locator("figure").all():
            expect(figure.locator("img, .problem, button:not(.job *)")).to_be_visible()
        assert self.results.locator(".problem").all_inner_texts() == []
        return self.results.locator("img").evaluate_all(
            "images => Promise.all(images.map(image => image.decode().then(() => image.alt)))"
        )

    def calls(self, route):
        return [each for each in self.requests if f"/v1/{route}" in each.url]

    def overflow(self):
        return self.page.evaluate("document.documentElement.scrollWidth - innerWidth")
