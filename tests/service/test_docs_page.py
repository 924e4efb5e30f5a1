import re


def test_the_docs_page_loads_everything_from_the_service(client):
    page = client.get("/docs")
    assert "://" not in page.text
    links = re.findall(r"""(?:src=|href=|url: )["']([^"']+)""", page.text)
    assert len(links) == 4
    for link in links:
        assert client.get(page.url.join(link)).status_code == 200
