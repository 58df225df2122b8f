"""The generated part of docs/boards.md, and its diagrams. `make boards` runs this."""

import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

from .diagrams import draw
from .lamp_check import lamp_check
from .profile import Mode, Profile, load_profile, profile_names
from .wiring import Diagram, diagrams_of

MARKER = "<!-- From here on, `make boards` writes this page from the profiles. -->\n"


def all_diagrams() -> dict[str, Diagram]:
    return {
        file: diagram for name in profile_names() for file, diagram in diagrams_of(load_profile(name)).items()
    }


def page(old: str) -> str:
    """The page with everything after its marker written anew."""
    profiles = [load_profile(name) for name in profile_names()]
    blocks = ["## The boards", _overview(profiles)]
    for profile in profiles:
        blocks += _section(profile)
    return old[: old.index(MARKER)] + MARKER + "\n" + "\n\n".join(filter(None, blocks)) + "\n"


def write(docs: Path) -> None:
    path, folder, diagrams = docs / "boards.md", docs / "boards", all_diagrams()
    path.write_text(page(path.read_text("utf-8")), "utf-8")
    folder.mkdir(exist_ok=True)
    for stale in {path.name for path in folder.glob("*.svg")} - set(diagrams):
        (folder / stale).unlink()
    for name, diagram in diagrams.items():
        (folder / name).write_text(draw(diagram), "utf-8")


def _table(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = ["| " + " | ".join(row) + " |" for row in (heads, *rows)]
    return "\n".join([lines[0], "|---" * len(heads) + "|", *lines[1:]])


def _overview(profiles: list[Profile]) -> str:
    rows = [
        (
            f"[`{profile.name}`](#{profile.name})",
            profile.chip,
            ", ".join(profile.kinds),
            f"{'Mains' if profile.mains else '24 VAC'}, {profile.max_a:g} A"
            + ", latching" * profile.latching,
            ", ".join(["power"] * profile.metered + [*profile.sensors]) or "nothing",
        )
        for profile in profiles
    ]
    return _table(("`--board`", "Chip", "Kind", "Switches", "Measures"), rows)


def _section(profile: Profile) -> list[str]:
    return [
        f"### {profile.name}",
        "\n".join(f"- {note}" for note in profile.notes),
        "Parts:",
        "\n".join(f"- {part}" for part in profile.parts or [profile.title]),
        _pins(profile),
        _systems(profile),
        "To flash it:",
        _numbered(profile.flash_steps),
        *_lamp_checks(profile),
        *(f"![{diagram.title}](boards/{file})" for file, diagram in diagrams_of(profile).items()),
    ]


def _numbered(steps: Sequence[str]) -> str:
    return "\n".join(f"{number}. {step}" for number, step in enumerate(steps, 1))


def _lamp_checks(profile: Profile) -> list[str]:
    blocks = []
    for kind in profile.kinds:
        if steps := lamp_check(profile, kind, profile.metered):
            blocks += [f"Then do **the lamp check**, before this {kind} gets its load:", _numbered(steps)]
    return [block.replace("--swap-coils", "`--swap-coils`") for block in blocks]


def _pins(profile: Profile) -> str:
    rows = []
    for role, pin in profile.pins.present().items():
        source = profile.sources[pin.source]
        link = f"[{source.title}]({source.url})"
        rows.append(
            (
                str(type(profile.pins).model_fields[role].title),
                f"{pin.gpio}, active low" if pin.active_low else str(pin.gpio),
                f"Our choice: {pin.why} ({link})" if pin.why else link,
            )
        )
    return _table(("Pin", "GPIO", "Source"), rows)


def _systems(profile: Profile) -> str:
    rows = [
        (
            f"`{name}`" + " (default)" * (name == profile.default_system),
            system.title,
            _call(system.heat),
            _call(system.cool),
            "on" if system.fixed_heating else "off" if system.heat else "–",
        )
        for name, system in profile.systems.items()
    ]
    heads = ("`--system`", "Equipment", "To heat", "To cool", "Frost protection without a sensor")
    return _table(heads, rows) if rows else ""


def _call(mode: Mode | None) -> str:
    roles = mode.hold + mode.call if mode else ["–"]
    return " + ".join(role if role == "relay" else "/".join(role.upper()) for role in roles)


if __name__ == "__main__":
    write(Path(sys.argv[1]))
