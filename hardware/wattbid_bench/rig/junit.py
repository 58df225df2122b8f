"""Writes junit.xml: a suite for each board and scenario, and a case for each check."""

import re
from collections.abc import Sequence
from pathlib import Path
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

from .session import Outcome


def write_junit(folder: Path, outcomes: Sequence[Outcome]) -> Path:
    root = Element("testsuites", _counts(outcomes), name="wattbid bench")
    for outcome in outcomes:
        name = _legal(f"{outcome.subject.name}.{outcome.scenario}")
        suite = SubElement(root, "testsuite", _counts([outcome]), name=name)
        for check in outcome.checks:
            case = SubElement(suite, "testcase", classname=name, name=check.name)
            if check.passed:
                SubElement(case, "system-out").text = _legal(check.detail)
            else:
                SubElement(case, "failure", message=_legal(check.detail)).text = outcome.story
    indent(root)
    path = folder / "junit.xml"
    ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)
    return path


def _counts(outcomes: Sequence[Outcome]) -> dict[str, str]:
    return {
        "tests": str(sum(len(outcome.checks) for outcome in outcomes)),
        "failures": str(sum(len(outcome.failed) for outcome in outcomes)),
        "errors": "0",
        "time": f"{sum(outcome.wall_s for outcome in outcomes):.3f}",
    }


def _legal(text: str) -> str:
    """A console's noise may hold control characters, which XML cannot."""
    return re.sub(r"[\x00-\x1f]", " ", text)
