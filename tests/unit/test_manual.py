import re
import shlex
import shutil

import pytest

from cbm_adapters import settings
from cbm_daemon import config
from cbm_daemon.config.aperture import Aperture
from tests.support import EXAMPLES, ROOT, run_cbm

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def path_of(page):
    return page.relative_to(ROOT).as_posix()


def examples(page):
    """Each command of its console blocks, with the lines of output that it shows."""
    for block in re.findall(r"```console\n(.*?)```", page.read_text(), re.DOTALL):
        for example in f"\n{block}".split("\n$ cbm ")[1:]:
            command, *shown = example.splitlines()
            yield shlex.split(command), shown


@pytest.mark.parametrize("page", [p for p in PAGES if any(examples(p))], ids=path_of)
def test_the_examples_print_what_the_manual_shows(page, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(EXAMPLES, tmp_path / "x", ignore=lambda *_: ["example.db"]))
    for arguments, shown in examples(page):
        result = run_cbm(*arguments)
        assert result.exit_code == 0, result.output
        printed = (line.rstrip() for line in result.stdout.splitlines())
        assert all(line in printed for line in shown), result.stdout


@pytest.mark.parametrize("page", PAGES, ids=path_of)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text().lower())
            assert anchor in [re.sub("[`,]", "", words).replace(" ", "-") for words in headings]


def test_every_key_and_every_page_is_listed():
    text = (ROOT / "docs" / "configuration.md").read_text()
    kinds = [kind for module in (config, settings) for kind in vars(module).values()]
    tables = [k for k in kinds if isinstance(k, type) and issubclass(k, config.Section)]
    keys = {key for table in tables if table is not settings.Mapping for key in table.model_fields}
    assert not {key for key in keys if not re.search(rf"`\[?{key}\b", text)}
    antenna = (ROOT / "docs" / "antenna.md").read_text()
    assert all(re.search(rf"(?m)(`|^){key}\b", antenna) for key in Aperture.model_fields)
    assert all(path_of(page) in PAGES[0].read_text() for page in PAGES[1:])
