"""Compares the offset and size of each part of the type `Described` on the host with those in nvcc's device code.

    compare_layouts.py SOURCE FOLDER NVCC [OPTION...]

The host's come from its debugging information. The device's do not, nor from sizeof: those give the front end's view,
which can agree with the host while the generated code uses other addresses. So a kernel is written that works out the
address of each part and of its end, and leaves a remark in its PTX wherever the optimiser cannot show them equal to
the host's.
"""
import pathlib
import re
import subprocess
import sys

from elftools.elf.elffile import ELFFile

ALIASES = ("DW_TAG_typedef", "DW_TAG_const_type", "DW_TAG_volatile_type")
RECORDS = ("DW_TAG_structure_type", "DW_TAG_class_type", "DW_TAG_union_type")
ACCESS_ERRORS = "265,269,410"  # by which nvcc would keep the kernel from private members and bases


def value(entry, attribute, default=None):
    found = entry.attributes.get("DW_AT_" + attribute)
    return default if found is None else found.value


def type_of(entry):
    found = entry.get_DIE_from_attribute("DW_AT_type")
    return type_of(found) if found.tag in ALIASES else found


def parts(kind, path, offset):
    """Yields (path, offset, size) for a type and all within it. The first element of an array stands for all."""
    if kind.tag == "DW_TAG_array_type":
        yield from parts(type_of(kind), path + "[0]" * len(list(kind.iter_children())), offset)
        return
    yield path, offset, value(kind, "byte_size")
    if kind.tag in RECORDS:
        yield from members(kind, path, offset)


def members(record, path, offset):
    for child in record.iter_children():
        if child.tag not in ("DW_TAG_inheritance", "DW_TAG_member") or value(child, "declaration"):
            continue
        place = offset + value(child, "data_member_location", 0)
        name = value(child, "name")
        if name is None:  # a base or an anonymous union, whose members count as the class's own
            yield from members(type_of(child), path, place)
        else:
            yield from parts(type_of(child), f"{path}.{name.decode()}", place)


def host_layout(program):
    with open(program, "rb") as stream:
        for unit in ELFFile(stream).get_dwarf_info().iter_CUs():
            for entry in unit.get_top_DIE().iter_children():
                if entry.tag in RECORDS and value(entry, "name") == b"Described":
                    return list(parts(entry, "all[0]", 0))
    sys.exit(f"{program} does not describe the type Described")


def kernel_for(source, layout):
    lines = [f'#include "{source.resolve()}"', "__global__ void compare(Described* all) {", "  long found;"]
    for path, offset, size in layout:
        for what, host, start, end in (("offset", offset, "all", f"&{path}"), ("size", size, f"&{path}", f"&{path} + 1")):
            lines.append(f"  found = (char*)({end}) - (char*)({start});")
            lines.append(f'  if (found != {host}) asm volatile("// {path}: its {what} is {host} on the host, %0" ::"l"(found));')
    return "\n".join(lines + ["}", ""])


def main(source, folder, *nvcc):
    program, kernel, ptx = (pathlib.Path(folder, name) for name in ("layouts", "compare.cu", "compare.ptx"))
    subprocess.run([*nvcc, "-g", "-Xcompiler", "-femit-class-debug-always", source, "-o", program], check=True)
    layout = host_layout(program)
    kernel.write_text(kernel_for(pathlib.Path(source), layout))
    subprocess.run([*nvcc, "--diag-suppress", ACCESS_ERRORS, "-ptx", kernel, "-o", ptx], check=True)

    code = ptx.read_text()
    constants = dict(re.findall(r"mov\.[ub]64\s+(%rd\d+), (-?\d+);", code))
    differences = [
        f"{remark} and {constants.get(register, 'unknown')} on the device"
        for remark, register in re.findall(r"// all\[0\]\.?(.* on the host), (%rd\d+)", code)
    ]
    wrong = [each for each in differences if not each.startswith("swapped")]
    if wrong:
        sys.exit("\n".join([f"The device would give wrong results. Its layout has {len(wrong)} differences:", *wrong[:20]]))
    if not differences:
        sys.exit("The comparison has missed the two members that are swapped on purpose.")
    print(f"The host and the device agree on the offsets and sizes of {len(layout)} parts.")


main(*sys.argv[1:])
