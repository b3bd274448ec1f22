"""The paper's five cases, and the route that it compares."""

NSR = "NSR"

# Case: (whether speed is optimised, the tax).
CASES: dict[str, tuple[bool, str]] = {
    "basic": (False, "none"),
    "tax": (False, "flat"),
    "speed": (True, "none"),
    "flat": (True, "flat"),
    "prog": (True, "progressive"),
}
