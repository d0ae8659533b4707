import re
import shlex
import shutil
import tomllib

import pytest

from cbm_adapters import settings
from cbm_daemon import config
from cbm_daemon.config.aperture import Aperture
from tests.manual import commands, missing_lines
from tests.support import EXAMPLES, ROOT, run_cbm

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def path_of(page):
    return page.relative_to(ROOT).as_posix()


def has_examples(page):
    """The tutorial needs a running daemon, and has a test of its own."""
    return page.name != "tutorial.md" and any(commands(page.read_text()))


@pytest.mark.parametrize("page", list(filter(has_examples, PAGES)), ids=path_of)
def test_the_examples_print_what_the_manual_shows(page, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(EXAMPLES, tmp_path / "x", ignore=lambda *_: ["example.db"]))
    for command, shown in commands(page.read_text()):
        program, *arguments = shlex.split(command)
        result = run_cbm(*arguments)
        assert program == "cbm" and result.exit_code == 0, result.output
        assert not missing_lines(shown, result.stdout), result.stdout


@pytest.mark.parametrize("page", PAGES, ids=path_of)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text().lower())
            assert anchor in [re.sub("[`,]", "", words).replace(" ", "-") for words in headings]


def test_the_radar_of_two_faces_is_shown_as_its_file_has_it():
    shown = re.search(r"(?s)```toml\n(.*?)```", (ROOT / "docs" / "whole-radar.md").read_text())[1]
    assert tomllib.loads(shown) == tomllib.loads((EXAMPLES / "two-faces.toml").read_text())


def test_every_key_and_every_page_is_listed():
    text = (ROOT / "docs" / "configuration.md").read_text()
    kinds = [kind for module in (config, settings) for kind in vars(module).values()]
    tables = [k for k in kinds if isinstance(k, type) and issubclass(k, config.Section)]
    keys = {key for table in tables if table is not settings.Mapping for key in table.model_fields}
    assert not {key for key in keys if not re.search(rf"`\[?{key}\b", text)}
    antenna = (ROOT / "docs" / "antenna.md").read_text()
    assert all(re.search(rf"(?m)(`|^){key}\b", antenna) for key in Aperture.model_fields)
    assert all(path_of(page) in PAGES[0].read_text() for page in PAGES[1:])
