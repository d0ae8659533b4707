"""Renew the manual's screenshots: `python -m tests.screenshots`. It needs Chromium.

The README's picture is of `cbm demo`. The pictures of the shift's guide are taken while Chromium
does the guide's steps on a real daemon, so the script fails if one of those steps stops working.
"""

import io
import re
from contextlib import ExitStack
from datetime import datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from zoneinfo import ZoneInfo

from PIL import Image

from cbm_adapters.mqtt.embedded import free_port
from tests.browser import chromium_page, press, record
from tests.rig import CBM, Broker, Daemon, Listener, Process, until
from tests.support import ROOT, event

DEMO = ROOT / "adapters/cbm_adapters/examples"
PICTURES = ROOT / "docs/shift-guide"
ZONE = "Europe/Kyiv"
POST = f'language = "uk"\ntime_zone = "{ZONE}"'
SUBARRAYS = (45, 12, 78, 33, 61, 27, 86, 54)
# The screen is narrow, so that the text is legible on paper. It is tall, so that the buttons that
# stick to its bottom edge cover nothing.
GUIDE_SCREEN = {"width": 1200, "height": 1800}


def save(png, path):
    """Save a screenshot in 128 colours, which makes the file about a third of the size."""
    picture = Image.open(io.BytesIO(png)).convert("RGB")
    picture.quantize(128, Image.Quantize.FASTOCTREE).save(path, optimize=True)


def shoot(page, name, *selectors):
    """Save the smallest rectangle that holds the first match of each selector."""
    page.mouse.move(0, 0)
    page.evaluate("scrollTo(0, 0)")
    boxes = [page.locator(selector).first.bounding_box() for selector in selectors]
    x, y = (min(box[side] for box in boxes) for side in "xy")
    width = max(box["x"] + box["width"] for box in boxes) - x
    height = max(box["y"] + box["height"] for box in boxes) - y
    clip = {"x": x, "y": y, "width": width, "height": height}
    save(page.screenshot(full_page=True, clip=clip), PICTURES / f"{name}.png")


def follow(page, name):
    with page.expect_event("load"):
        page.get_by_role("link", name=name).first.click()


def demo_at_its_first_order(folder, cleanup):
    """Run the demo until an order opens, and return its address. The crew never comes."""
    demo, log, address = Process(), folder / "demo.log", f"127.0.0.1:{free_port()}"
    options = ["--listen", address, "--speed", "5000", "--crew-seconds", "100000"]
    demo.launch([*CBM, "demo", *options], log)
    cleanup.callback(demo.stop)
    until(lambda: "The crew arrives" in log.read_text(), seconds=300)
    return f"http://{address}"


def readme_picture(page, folder, cleanup):
    page.set_viewport_size({"width": 1366, "height": 660})
    page.goto(f"{demo_at_its_first_order(folder, cleanup)}/array?name=tx")
    assert page.evaluate("document.documentElement.scrollHeight") <= 660, "it must fit the screen"
    save(page.screenshot(), ROOT / "docs/demo.png")


def demo_equipment():
    """Return the demo's array without its limit on sidelobes, so that work can await a window."""
    text = re.sub(r"max_peak_sidelobe_db.*", "", (DEMO / "demo.toml").read_text())
    return text[text.index("[modes.") :].replace('"demo-positions', f'"{DEMO}/demo-positions')


def post_with_an_order(folder, cleanup):
    """Start a post where eight subarrays have each lost a power supply."""
    broker = cleanup.enter_context(Broker(folder))
    daemon = Daemon(folder, broker.port, demo_equipment(), post=POST)
    daemon.program = CBM
    cleanup.enter_context(daemon)
    bskk = cleanup.enter_context(Listener(broker.port))
    for part, count in (("channel", 40), ("power_supply", 12), ("subarray_module", 4)):
        daemon.act(action="stock", part=part, count=count, by="Інженер")
    for number, subarray in enumerate(SUBARRAYS, start=1):
        bskk.send(event("failure", 900 * number, subarray, 1, part="power_supply", mode="transmit"))
    daemon.reaches(7200)
    return daemon, bskk


def sign(page, name="Черговий"):
    for field in page.get_by_label("Ваше прізвище").filter(visible=True).all():
        field.fill(name)


def shows(page, text):
    page.get_by_text(text).first.wait_for()


def acknowledge_the_order(page, daemon):
    page.goto(daemon.url)
    page.get_by_role("button", name="Звук вимкнено").click()
    page.get_by_role("button", name=re.compile("Звук увімкнено|Заглушити сигнал")).wait_for()
    shoot(page, "overview", "header", ".status")
    follow(page, "Відкрити наряд")
    sign(page)
    press(page, "Підтвердити")
    press(page, "Скоротити план до мінімуму")


def record_correct_and_undo(page, daemon):
    for row, serial in enumerate(("SN1041", "SN1042")):
        page.locator("#list .serial input").nth(row).fill(serial)
    page.locator("#answer").wait_for(state="hidden")
    shoot(page, "record", "#list", ".record")
    record(page, "Записати заміну позначених")
    follow(page, "Скасувати…")
    sign(page)
    record(page, "Скасувати запис")
    assert daemon.assessment()["margin"] == 2

    page.goto(f"{daemon.url}/recommendation?id=tx-1")
    page.locator("#list .serial input").first.fill("SN1014")
    press(page, "Записати заміну позначених")  # a single unit needs no preview
    follow(page, "Виправити")
    page.get_by_label("Серійний номер", exact=True).fill("SN1041")
    sign(page)
    press(page, "Зберегти виправлення")
    shows(page, "SN1041")
    press(page, "Розширити план на весь перелік")


def hand_over(page):
    follow(page, "Зміна")
    sign(page)
    page.get_by_label("Примітка").fill("Решту блоків живлення замінить денна зміна.")
    press(page, "Залишити примітку наступній зміні")
    sign(page, "Наступна зміна")
    press(page, "Прийняти наряд")
    shows(page, "Прийнято: Наступна зміна")
    press(page, "Закрити примітку")


def work_in_a_window(page, daemon):
    follow(page, "Огляд")
    follow(page, "Календар вікон")
    tomorrow = datetime.now(ZoneInfo(ZONE)) + timedelta(days=1)
    page.get_by_label("Початок").fill(f"{tomorrow:%Y-%m-%d}T09:00")
    page.get_by_label("Годин на роботи").fill("8")
    sign(page)
    press(page, "Внести вікно")
    follow(page, "Огляд")
    follow(page, "Наряд на всі решітки")
    shoot(page, "window", "#job .card", "#store")
    follow(page, "Записати виконану роботу")
    sign(page)
    record(page, "Записати заміну всіх у плані")
    assert daemon.assessment()["margin"] == 10


def answer_a_question(page, daemon, bskk):
    """Answer the question that arises when BSKK goes on listing the replaced supplies."""
    failed = [{"part": "power_supply", "position": [subarray, 1]} for subarray in SUBARRAYS]
    bskk.send([event("snapshot", hours, failed=failed) for hours in (7203, 7230)])
    until(daemon.doubts)
    page.goto(daemon.url)
    sign(page)
    shoot(page, "question", ".status")
    record(page, "Їх замінено")


def record_a_delivery(page):
    follow(page, "Книга обліку й поставки")
    page.get_by_text("Записати поставку").click()
    page.get_by_label("Кількість").fill("10")
    sign(page)
    press(page, "Записати як нові")
    assert page.locator("#in-stock").inner_text() == "50"


def meet_a_silent_bskk(page, daemon):
    daemon.stop()
    shows(page, "Служба не відповідає")
    daemon.configure(demo_equipment(), post=f"{POST}\nsilence_minutes = 0.02")
    daemon.start()
    page.goto(daemon.url)
    shows(page, "Ці дані можуть бути застарілими")


def main():
    PICTURES.mkdir(exist_ok=True)
    with TemporaryDirectory() as folder, ExitStack() as cleanup:
        page = cleanup.enter_context(chromium_page(**GUIDE_SCREEN))
        daemon, bskk = post_with_an_order(Path(folder), cleanup)
        acknowledge_the_order(page, daemon)
        record_correct_and_undo(page, daemon)
        hand_over(page)
        work_in_a_window(page, daemon)
        answer_a_question(page, daemon, bskk)
        record_a_delivery(page)
        meet_a_silent_bskk(page, daemon)
        readme_picture(page, Path(folder), cleanup)


if __name__ == "__main__":
    main()
