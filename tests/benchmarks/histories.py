"""Reads public failure histories as arrays. None is an antenna's, and none is in this repository.

Each reader names its file and the GitHub repository that has it. Put the files in one folder.
"""

import csv
import io
import json
import lzma
import re
import zipfile
from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime, timedelta

WEEK_HOURS = 168
_FEWEST_TOLERATED, _TOLERATED_WEEKS = 12, 8
_HOUR = timedelta(hours=1)
_TITAN_START = datetime(2014, 1, 21, 10, 28, 50)
_TITAN_SPAN = (_TITAN_START, _TITAN_START + 48_442 * _HOUR)


@dataclass(frozen=True)
class Recorded:
    """One array. Its failures are (hours, position)."""

    units: int
    tolerate: int
    end_hours: float
    failures: list[tuple[float, tuple[int, ...]]]
    nodes: int | None = None
    """Among which the units are divided. Each then has the tolerance, and none may be lost."""

    @property
    def mttf_hours(self):
        return self.units * self.end_hours / len(self.failures)


def recorded(failures, units, tolerate=None, span=None):
    """From (time, unit's name). Without a `span`, it runs from the first failure to the last."""
    failures = sorted(failures)
    start, end = span or (failures[0][0], failures[-1][0])
    end_hours, numbers = (end - start) / _HOUR, {}
    timed = [
        ((time - start) / _HOUR, (numbers.setdefault(name, len(numbers) + 1),))
        for time, name in failures
    ]
    usual = round(_TOLERATED_WEEKS * WEEK_HOURS * len(timed) / end_hours)
    tolerate = tolerate or max(usual, _FEWEST_TOLERATED)
    return Recorded(max(units, len(numbers)), tolerate, end_hours, timed)


def _rows(path):
    with path.open(newline="", encoding="utf-8-sig", errors="replace") as lines:
        yield from csv.DictReader(lines)


def _titan_rows(folder):
    """For each row: its places, and its failures as (time, place)."""
    places, failures = defaultdict(set), defaultdict(dict)
    for line in _rows(folder / "gc_full.csv"):
        column, row, cage, slot, node = map(int, re.findall(r"\d+", line["location"]))
        place = (cage + 1, (column * 8 + slot) * 4 + node + 1)
        places[row].add(place)
        if line["event"]:
            removed = datetime.fromisoformat(line["remove"])
            failures[row].setdefault((line["SN"], place), (removed, place))
    return [(places[row], list(failures[row].values())) for row in sorted(places)]


def titan(folder):
    """The GPUs of Titan's 8 rows (Ostrouchov et al. 2020): olcf/TitanGPULife."""
    rows = _titan_rows(folder)
    return [recorded(failures, len(places), 40, _TITAN_SPAN) for places, failures in rows]


def titan_cages(folder):
    """The same rows as three cages of a nominal 800, each of which tolerates 14."""
    start, end = _TITAN_SPAN
    return [
        Recorded(
            units=2400,
            tolerate=14,
            end_hours=(end - start) / _HOUR,
            failures=sorted(((time - start) / _HOUR, place) for time, place in failures),
            nodes=3,
        )
        for _, failures in _titan_rows(folder)
    ]


def servers(folder):
    """400 GPU servers (InfiniteHBD, SIGCOMM 2025): stepfun-ai/InfiniteHBD-Trace."""
    records = json.loads((folder / "fault_trace.json").read_text())
    failures = [
        (datetime.min + timedelta(days=record["event_time"]), record["node_id"])
        for record in records
        if record["event_type"] == "fault_start"
    ]
    return [recorded(failures, 400)]


def alpine(folder):
    """Summit's disks, by 13 racks (George et al. 2024): Ann-Geo/Disk-failures-in-HPC-2024."""
    groups = defaultdict(list)
    for line in _rows(folder / "alpine_formatted_data.csv"):
        disk = (line["Rack id"], line["Unique enclosure"], line["Slot"])
        time = datetime.fromisoformat(line["Timestamp"])
        groups[(int(line["Rack id"]) - 1) // 13].append((time, disk))
    return [recorded(failures, 10_831) for failures in groups.values()]


def _lanl_hardware_faults(folder, systems):
    """For each system, its faults as (time, row)."""
    faults = defaultdict(list)
    path = folder / "LA-UR-05-7318-failure-data-1996-2005.csv.xz"
    with lzma.open(path, "rt", errors="replace") as lines:
        for line in csv.DictReader(lines):
            if int(line["System"]) in systems and line["Hardware"]:
                time = datetime.strptime(line["Prob Started"], "%m/%d/%Y %H:%M")
                faults[line["System"]].append((time, line))
    return faults.values()


def lanl(folder):
    """Hardware faults of 12 clusters' nodes (LA-UR-05-7318): Derek-Jones/ESEUR-code-data."""
    return [
        recorded([(time, line["nodenum"]) for time, line in faults], int(faults[0][1]["nodes"]))
        for faults in _lanl_hardware_faults(folder, {3, 4, 5, *range(8, 14), 18, 19, 20})
    ]


def alibaba(folder):
    """SSDs, a nominal 12,000 of each model (Han et al. 2021): alibaba-edu/dcbrain."""
    models = defaultdict(list)
    with zipfile.ZipFile(folder / "ssd_failure_tag.csv.zip") as archive:
        for line in csv.DictReader(io.TextIOWrapper(archive.open("ssd_failure_tag.csv"))):
            time = datetime.fromisoformat(line["failure_time"])
            models[line["model"]].append((time, line["disk_id"]))
    return [recorded(failures, 12_000) for failures in models.values()]


def campaign(folder):
    """LANL's Campaign disks, every third rack to an array. The source is that of `alpine`."""
    groups = defaultdict(list)
    for line in _rows(folder / "camp_formatted_data.csv"):
        disk = (line["Server"], line["Unique enclosure"], line["Slot"])
        groups[int(line["Rack id"]) % 3].append((datetime.fromisoformat(line["Timestamp"]), disk))
    return [recorded(failures, 5000) for failures in groups.values()]


def _pnnl_time(line):
    text = line["Date"]
    return datetime.strptime(text, "%m/%d/%Y %H:%M" if ":" in text else "%m/%d/%Y")


def pnnl(folder):
    """Disks, memory and processors replaced in the 980 nodes of PNNL's MPP2: yichuan0707/PR-SIM."""
    parts = {"DISK": [], "DIMM": [], "CPU": []}
    for line in _rows(folder / "PNNL2007.csv"):
        node, part = line["Hardware Identifier"], line["What Failed"]
        if part in parts and node.startswith("node") and line["Action Taken"] == "REPLACE":
            parts[part].append((_pnnl_time(line), node))
    return [recorded(failures, 980) for failures in parts.values()]


def kitchener(folder):
    """A city's water main breaks from 1997: Stanoffuh/Waterbreaks, saved as kitchener.csv."""
    failures = [
        (datetime.strptime(line["Incident date"], "%m/%d/%Y %I:%M:%S %p"), line["OBJECTID"])
        for line in _rows(folder / "kitchener.csv")
    ]
    return [recorded([failure for failure in failures if failure[0].year >= 1997], 15_000)]


def syracuse(folder):
    """Another's: Salt-City-Data-Community/Data-Basics, saved as syracuse.csv."""
    failures = [
        (datetime(1970, 1, 1) + timedelta(milliseconds=int(line["fullDate"])), line["ObjectId"])
        for line in _rows(folder / "syracuse.csv")
        if line["fullDate"]
    ]
    return [recorded(failures, 15_000)]


def lanl_large_nodes(folder):
    """Three other systems of `lanl`'s file. They have few nodes, so each fault is its own unit."""
    return [
        recorded([(time, number) for number, (time, _) in enumerate(faults)], 15_000)
        for faults in _lanl_hardware_faults(folder, {2, 16, 23})
    ]


def pnnl_storage(folder):
    """Replacements in the storage arrays, from `pnnl`'s file."""
    failures = [
        (_pnnl_time(line), number)
        for number, line in enumerate(_rows(folder / "PNNL2007.csv"))
        if (line["What Failed"], line["Action Taken"]) == ("HSV", "REPLACE")
    ]
    return [recorded(failures, 5000)]


def toronto(folder):
    """A third city's mains from 2000 to 2004, in three strips: eugejoh/TO_Watermain."""
    lines = _rows(folder / "TO_watermain_breaks.csv")
    chosen = [line for line in lines if "2000" <= line["Date"] < "2005"]
    chosen.sort(key=lambda line: float(line["X_coord"]))
    strips = defaultdict(list)
    for number, line in enumerate(chosen):
        strips[3 * number // len(chosen)].append((datetime.fromisoformat(line["Date"]), number))
    return [recorded(failures, 15_000) for failures in strips.values()]


def chicago(folder):
    """Chicago's reports of one street lamp out, from its data portal: dssg/streetlights-crime.

    Each police district with at least 200 reports is an array of a nominal 10,000 units, and each
    address is a unit. The reports have dates only, so a day's failures all come at midnight,
    and several reports of one address on one day are one failure.
    """
    districts = defaultdict(set)
    for line in _rows(folder / "street-lights-one-out.csv"):
        day = datetime.strptime(line["Created Date"], "%d-%b-%y")
        districts[line["police_district"]].add((day, line["Location"]))
    days = [day for failures in districts.values() for day, _ in failures]
    span = (min(days), max(days))
    return [recorded(each, 10_000, span=span) for each in districts.values() if len(each) >= 200]


TUNED_ON = (titan, servers, alpine, lanl, alibaba, campaign, pnnl, kitchener, syracuse)
NESTED = (titan_cages,)
HELD_OUT = (lanl_large_nodes, pnnl_storage, toronto, chicago)
"""First run once the forecast was final. Move a history above as soon as it guides a change."""
