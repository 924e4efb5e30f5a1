"""A MkDocs hook that copies into the site each file that a page links to outside docs/.

So a link to an example works both in the repository and on the site.
"""

import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

_FOLDER = "source"


def _link_out(page: File) -> re.Pattern[str]:
    """Matches a link that climbs to the repository's root: the way to docs/, and the path."""
    depth = page.src_uri.count("/")
    return re.compile(rf"\]\(((?:\.\./){{{depth}}})\.\./([^)#]+)")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    root = Path(config.docs_dir).parent
    paths = {
        path
        for page in files.documentation_pages()
        for _, path in _link_out(page).findall(page.content_string)
    }
    for path in sorted(paths):
        if (root / path).is_file():
            files.append(File.generated(config, f"{_FOLDER}/{path}", abs_src_path=str(root / path)))
    return files


def on_page_markdown(markdown: str, page: Page, config: MkDocsConfig, files: Files) -> str:
    return _link_out(page.file).sub(rf"](\1{_FOLDER}/\2", markdown)
