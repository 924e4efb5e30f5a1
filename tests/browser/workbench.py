"""The workbench, as a test drives it."""

import json

from playwright.sync_api import expect

# Lee's published optimum.
LEE = "Replace after 5 shocks: 50.67 per unit time, 72% less than running to failure"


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
        self.results = page.get_by_role("region", name="Answer")
        self.headline = page.locator("#headline")
        self.json = page.get_by_label("Request as JSON")
        expect(self.field("/model/shocks/rate")).to_have_value("2")

    def _note(self, message):
        # Chromium itself logs every 4xx reply.
        refusal = self.refusals_expected and "status of 422" in message.text
        if message.type in ("error", "warning") and not refusal:
            self.errors.append(message.text)

    def part(self, pointer):
        return self.page.locator(f'[data-pointer="{pointer}"]')

    def field(self, pointer):
        return self.part(pointer).locator("input, select").first

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()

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

    def pictures(self):
        """Wait until every figure is drawn, and give their alt texts."""
        expect(self.results.locator("figure").first).to_be_visible()
        for figure in self.results.locator("figure").all():
            expect(figure.locator("img, .problem, button:not(.job *)")).to_be_visible()
        assert self.results.locator(".problem").all_inner_texts() == []
        return self.results.locator("img").evaluate_all(
            "images => Promise.all(images.map(image => image.decode().then(() => image.alt)))"
        )

    def overflow(self):
        return self.page.evaluate("document.documentElement.scrollWidth - innerWidth")
