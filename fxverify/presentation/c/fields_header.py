"""The verified coefficients as one array, in the order, signs and scale that `--fields` lists."""

from collections.abc import Sequence

from fxverify.firmware.c_text import block_comment, float_literal
from fxverify.jobs.export_fields import FieldsTable
from fxverify.presentation.c.description import failure_banner

FIELDS_SIGNATURE = "Laid out by fxverify export --fields."


def fields_header(name: str, table: FieldsTable, format: str, failures: Sequence[str]) -> str:
    listed, rows = table.fields, table.rows
    defines = [f"#define {name.upper()}_FIELDS_SECTIONS {len(rows)}"]
    if table.frac_bits is None:
        c_type, scale = "float" if format == "float32" else "double", ""
        cells = [[float_literal(value, format) for value in row] for row in rows]
    else:
        c_type, scale = f"int{table.bits}_t", f"Each is an integer with {table.frac_bits} fraction bits."
        cells = [["INT64_MIN" if word == -(2**63) else str(int(word)) for word in row] for row in rows]
        defines.append(f"#define {name.upper()}_FIELDS_FRAC_BITS {table.frac_bits}")
    lines = [
        FIELDS_SIGNATURE,
        f"Each section is {listed}, where y = b0 x + b1 x1 + b2 x2 - a1 y1 - a2 y2. {scale}".rstrip(),
        f"These are the coefficients of {name}.c. Its verdicts hold for other code only if that code has the "
        f"structure and arithmetic stated in {name}.h.",
    ]
    guard = f"{name.upper()}_FIELDS_H"
    return "\n".join(
        [
            block_comment([*failure_banner(failures), *lines]).rstrip(),
            f"#ifndef {guard}\n#define {guard}\n\n#include <stdint.h>\n",
            *defines,
            f"\nstatic const {c_type} {name}_fields[{len(rows) * len(rows[0])}] = {{",
            *(f"    {', '.join(row)}," for row in cells),
            "};\n\n#endif\n",
        ]
    )
