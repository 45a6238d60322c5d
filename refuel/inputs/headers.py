"""What a column's header means.

A header is split into known words, in any order and with any spacing, and each word stands for
some ideas. "Sched. off-block time", "SOBT" and "计划起飞" all come to {plan, dep}, which is `std`.
"""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

UNITS = {
    "kg": "kg kgs kilo kilos kilogram kilograms 公斤 千克",
    "t": "t mt ton tons tonne tonnes 吨",
    "lb": "lb lbs pound pounds 磅",
    "l": "l lt ltr ltrs litre litres liter liters 升",
    "gal": "gal gals gallon gallons usg usgal usgals usgallon usgallons 加仑",
}
UNIT_OF = {word: unit for unit, words in UNITS.items() for word in words.split()}

_IDEAS = {
    "": "no nr num number id code name of the at local lt hhmm iata icao 号 编号 号码 代码",
    "arr": "arr arrival arrivals arrive arrives arriving inbound in inblock inblocks onblock "
    "onblocks landing 到达 进港 到港 落地 降落 抵达 入位",
    "dep": "dep dept depart departs departure departures departing outbound out offblock "
    "offblocks takeoff 出发 起飞 出港 离港 离站 推出",
    "plan": "sch sched schedule scheduled plan planned 计划",
    "est": "est estimate estimated expected 预计",
    "target": "target 目标",
    "act": "act actual 实际",
    "time": "time datetime timestamp 时间 时刻",
    "date": "date day 日期",
    "utc": "utc gmt zulu",
    "plan arr": "sta sibt 计到",
    "est arr": "eta eibt 预达 预到",
    "act arr": "ata aibt 实达 实到",
    "plan dep": "std sobt 计飞",
    "est dep": "etd eobt 预飞",
    "target dep": "tobt",
    "act dep": "atd aobt 实飞",
    "flight": "flight flt 航班",
    "callsign": "callsign 呼号",
    "stand": "stand bay parking position spot 机位 停机位",
    "apron": "apron",
    "gate": "gate 登机口",
    "destination": "destination dest ades 目的地 目的站 目的 到达站 下站 下线 降落机场 到达机场",
    "airport": "airport place city 机场",
    "aircraft": "aircraft ac acft plane equipment 飞机",
    "aircraft type": "机型",
    "type": "type typ model kind 型号 类型",
    "registration": "registration reg regn rego tail 机号 注册 机尾",
    "cancelled": "cancelled canceled cancel cancellation iscancelled 取消 是否取消",
    "status": "status state 状态",
    "remark": "remark remarks 备注",
    "direction": "direction transaction movement 进出港 进出 方向",
    "fuel": "fuel uplift uplifted refuel refuelling 加油 燃油 油量",
    "amount": "amount quantity qty volume weight mass 量",
    "unit": "unit units uom 单位",
    "service": "service 服务",
    "minutes": "min mins minutes duration 时长 分钟",
    "earliest": "earliest 最早",
    "latest": "latest 最晚",
    "start": "start starts begin 开始",
    "end": "end ends finish 结束",
    "shift": "shift 班次",
    "vehicle": "vehicle truck fueller fueler 车辆 加油车",
    "from": "from 起点",
    "to": "to 终点",
    "metres": "metres meters metre meter",
    "length": "length distance 距离 长度",
    "oneway": "oneway 单向 单行",
    "node": "node",
    "x": "easting",
    "y": "northing",
    "subject": "subject",
    "field": "field event",
    "value": "value",
}
_WORDS = {word: frozenset(ideas.split()) for ideas, row in _IDEAS.items() for word in row.split()}
_WORDS |= {word: frozenset() for word in UNIT_OF if len(word) > 1 or not word.isascii()}
# Single letters count only where they stand alone: otherwise "data" would be "d" and "ata".
_LETTERS = {"a": "arr", "d": "dep", "m": "metres", "x": "easting", "y": "northing"}
_LETTERS |= {"z": "utc", "t": "", "l": ""}


@dataclass(frozen=True)
class Layout:
    """The columns of one kind of table: for each, its sets of ideas from best to worst."""

    columns: Mapping[str, str]
    required: tuple[str, ...]

    def meaning(self, header: str) -> tuple[str, int] | None:
        """The column that a header names, and its rank among rivals for that column."""
        if plain(header) in self.columns:
            return plain(header), 0
        ideas = _ideas(header) or _ideas(re.sub(r"[(\[].*", "", plain(header)))
        for column, choices in self.columns.items() if ideas else ():
            for rank, choice in enumerate(choices.split(","), start=1):
                needed = {idea for idea in choice.split() if not idea.endswith("?")}
                if needed <= ideas <= {"utc", *choice.replace("?", "").split()}:
                    return column, rank + 100 * ("utc" in ideas)
        return None


def plain(text: str) -> str:
    """Text without what varies between typists: case, width and runs of space."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def unit_in(header: str) -> str | None:
    """The unit of fuel that a header names, if any."""
    words = re.findall(r"[a-z]+|公斤|千克|加仑|[吨磅升]", plain(_uncamel(header)))
    if {"imp", "imperial", "uk", "short", "long"} & set(words) or re.search("00", header):
        return None
    units = [UNIT_OF[word] for word in words if word in UNIT_OF]
    joined = [UNIT_OF[w] for w in UNIT_OF if words and len(w) > 1 and words[-1].endswith(w)]
    return next(iter(units + joined), None)


def has_unknown_aside(header: str) -> bool:
    """Whether a header has brackets, and words that we do not know. They may be its unit."""
    return bool(re.search(r"[(\[]", header)) and not _ideas(header)


def _uncamel(header: str) -> str:
    return re.sub(r"(?<=[a-z]{3})(?=[A-Z])", " ", header)


def _ideas(header: str) -> frozenset[str]:
    words = re.findall(r"[a-z]+|[^\W_a-z]+", plain(_uncamel(header[:80])).replace("a/c", "ac"))
    return _split("".join(_LETTERS.get(word, word) for word in words)) or frozenset()


@lru_cache(maxsize=4096)
def _split(letters: str) -> frozenset[str] | None:
    """The ideas in a run of known words, trying long words first. None if it is no such run."""
    if not letters:
        return frozenset()
    for cut in range(len(letters), 0, -1):
        if letters[:cut] in _WORDS and (rest := _split(letters[cut:])) is not None:
            return _WORDS[letters[:cut]] | rest
    return None


_FUEL = "fuel act? amount? dep?"
_ROUTE = {
    "destination": "destination airport? dep?, to airport?",
    "aircraft": "aircraft type dep?, aircraft dep?, aircraft type? arr",
}
FLIGHTS = Layout(
    {
        "flight": "flight dep, flight, callsign dep?",
        "stand": "stand dep aircraft?, stand aircraft? apron? gate? act?, stand plan, "
        "gate dep, gate, stand arr, gate arr",
        # A time that names no side is a departure's, unless its row is marked as an arrival.
        "std": "plan dep time?, plan dep date time, dep time date?, dep, "
        "plan time? flight?, plan date time, plan arr dep time?, time date?",
        "etd": "target dep time?, est dep time?, est dep date time, est arr dep time?, est time?",
        "atd": "act dep time?, act dep date time, act arr dep time?, act time?",
        "sta": "plan arr time?, plan arr date time, arr time date?, arr",
        "eta": "est arr time?, est arr date time",
        "ata": "act arr time?, act arr date time",
        "date": "date flight?",
        "std_date": "plan dep date, dep date, plan date",
        "etd_date": "target dep date, est dep date, est date",
        "atd_date": "act dep date, act date",
        "sta_date": "plan arr date, arr date",
        "eta_date": "est arr date",
        "ata_date": "act arr date",
        **_ROUTE,
        "registration": "registration aircraft? dep?, registration arr",
        "cancelled": "cancelled flight? dep?",
        "status": "status dep flight?, status flight?",
        "remark": "remark",
        "direction": "direction type? flight?, arr dep type?",
        "type": "type",
        "fuel_kg": _FUEL,
        "planned_fuel_kg": "plan fuel amount? dep?, est fuel amount?",
        "fuel_unit": "unit fuel?",
        "service_min": "service minutes time?, service time",
        "earliest": "earliest start? time?",
        "latest": "latest start? time?",
    },
    ("flight", "stand", "std"),
)
HISTORY = Layout(
    {"date": "date flight? dep?", **_ROUTE, "fuel_kg": _FUEL, "fuel_unit": "unit fuel?"},
    ("date", "destination", "fuel_kg"),
)
ROADS = Layout(
    {
        "from": "from node?, start node?",
        "to": "to node?, end node?",
        "metres": "metres length?, length",
        "oneway": "oneway",
    },
    ("from", "to", "metres"),
)
STANDS = Layout(
    {"stand": "stand, gate, node", "x": "x metres?", "y": "y metres?", "kind": "type"},
    ("stand", "x", "y"),
)
MESSAGES = Layout(
    {
        "time": "time date?",
        "subject": "subject, flight vehicle?",
        "field": "field",
        "value": "value",
        "date": "date",
    },
    ("time", "subject", "field"),
)
FLEET = Layout(
    {
        "vehicle": "vehicle",
        "shift_start": "start shift? time?, from shift?",
        "shift_end": "end shift? time?, to shift?",
        "date": "date",
    },
    ("vehicle",),
)
