"""Rewrites the reference in settings.md from the schema. A test fails while the two differ."""

from itertools import groupby
from pathlib import Path

from configs.parsing.keys import DECIBEL_KEYS, FIELDS
from configs.parsing.toml_writer import toml_value
from configs.parsing.values import describe
from configs.schema import Settings

PAGE = Path(__file__).with_name("settings.md")
MARK = "A key marked dB also has the `_db` spelling.\n"
ALIKE = {
    "radio.alice": "`[radio.alice]`, `[radio.bob]`, `[radio.willie]`",
    "radio.bob": "",
    "radio.willie": "`[radio.willie]` alone",
}


def page() -> str:
    lines = [PAGE.read_text(encoding="utf-8").partition(MARK)[0] + MARK]
    for section, pairs in groupby(Settings().flat().items(), lambda pair: pair[0].rpartition(".")[0]):
        if not (title := ALIKE.get(section, f"`[{section}]`")):
            continue
        lines.append(f"### {title}\n\n| Key | Default | Takes | Meaning |\n|---|---|---|---|")
        for key, value in pairs:
            alices = FIELDS.get(key.replace("radio.willie.", "radio.alice."))
            if section == "radio.willie" and alices and alices.description == FIELDS[key].description:
                continue
            default = "none" if value is None else f"`{toml_value(value)}`"
            takes = f"{describe(key)}; dB" if f"{key}_db" in DECIBEL_KEYS else describe(key)
            lines.append(f"| `{key.rpartition('.')[2]}` | {default} | {takes} | {FIELDS[key].description} |")
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
