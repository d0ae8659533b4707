"""A post whose transmit and receive arrays share a limit on range."""

from tests.support import event


def radar(part="", array="", tx="", rx="", channels=(100, 100), max_range_loss=0.1):
    """`part` and `array` are further keys for both, and `tx` and `rx` for one of the arrays."""
    toml = f'[post]\nlanguage = "en"\nmax_range_loss = {max_range_loss}\n'
    arrays = zip(("tx", "rx"), ("transmit", "receive"), (tx, rx), channels, strict=True)
    for name, role, keys, count in arrays:
        toml += f"""
[parts.{name[0]}]
mttf_hours = 1e5
{part}
[arrays.{name}]
role = "{role}"
{array}
{keys}
[[arrays.{name}.levels]]
name = "channel"
count = {count}
parts = {{ {name[0]} = 1 }}
"""
    return toml


def failures(array, numbers, hours):
    return [event("failure", hours, number, array=array) for number in numbers]
