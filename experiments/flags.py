"""The manual's table of flags, from their declarations."""

from dataclasses import fields

from _common import Experiment
from qcva.options import Settings
from qcva.options._option import flag

rows = []
for group in reversed(Settings.__bases__):
    for number, field in enumerate(fields(group)):
        name = flag(field.name) + (f"`, `{flag('no_' + field.name)}" if field.default is True else "")
        default = (
            "" if field.default is None or isinstance(field.default, bool) else f" Default: {field.default}."
        )
        rows.append(["" if number else group.__doc__, f"`{name}`", field.metadata["option"].help + default])
Experiment(__doc__).table("flags", ["Group", "Flag", "Meaning"], rows)
