"""Makes a member's lists fit the day, and says what had to change."""


def in_slots(slots: list[int]) -> str:
    """Slots as people count them, for a sentence."""
    shown = ", ".join([str(slot + 1) for slot in slots[:5]])
    more = f" and {len(slots) - 5} more" if len(slots) > 5 else ""
    return ("in slot " if len(slots) == 1 else "in slots ") + shown + more


def fitted(values: list[float], name: str, slots: int, notes: list[str]) -> list[float]:
    if len(values) == slots:
        return list(values)
    remedy = "the rest are left out" if len(values) > slots else "the last is repeated"
    notes.append(f"{name} has {len(values)} values for {slots} slots, so {remedy}.")
    return [values[min(slot, len(values) - 1)] if values else 0.0 for slot in range(slots)]


def not_negative(values: list[float], name: str, slots: int, notes: list[str]) -> list[float]:
    values = fitted(values, name, slots, notes)
    below = [slot for slot in range(slots) if values[slot] < 0]
    if below:
        notes.append(f"{name} is negative {in_slots(below)}, and is raised to 0.")
    return [max(value, 0.0) for value in values]
