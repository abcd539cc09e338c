"""Compares the size and offset of each part of the type `Described` in two ELF files: the host's and the device's."""
import sys

from elftools.elf.elffile import ELFFile

ALIASES = ("DW_TAG_typedef", "DW_TAG_const_type", "DW_TAG_volatile_type")
RECORDS = ("DW_TAG_structure_type", "DW_TAG_class_type", "DW_TAG_union_type")


def value(entry, attribute, default=None):
    found = entry.attributes.get("DW_AT_" + attribute)
    return default if found is None else found.value


def type_of(entry):
    found = entry.get_DIE_from_attribute("DW_AT_type")
    return type_of(found) if found.tag in ALIASES else found


def offset_of(member):
    place = value(member, "data_member_location", 0)
    if isinstance(place, int):
        return place
    # The device's DWARF 2 has an expression: DW_OP_plus_uconst, then the number, seven bits to a byte.
    return sum((byte & 127) << 7 * i for i, byte in enumerate(place[1:]))


def parts(kind, path, offset):
    """Yields (path, offset, size) for a type and all within it. The first element of an array stands for all."""
    if kind.tag == "DW_TAG_array_type":
        yield from parts(type_of(kind), path, offset)
        return
    yield path, offset, value(kind, "byte_size", 8)  # a pointer may have no size given
    if kind.tag in RECORDS:
        yield from members(kind, path, offset)


def members(record, path, offset):
    for child in record.iter_children():
        if child.tag not in ("DW_TAG_inheritance", "DW_TAG_member") or value(child, "declaration"):
            continue
        name = value(child, "name", b"").decode()
        # The members of a base count as the class's own. The device's pass calls a base __b_ and its mangled name.
        if child.tag == "DW_TAG_inheritance" or name.startswith("__b_"):
            yield from members(type_of(child), path, offset + offset_of(child))
        else:
            yield from parts(type_of(child), f"{path}.{name}", offset + offset_of(child))


def layout(file):
    with open(file, "rb") as stream:
        for unit in ELFFile(stream).get_dwarf_info(relocate_dwarf_sections=False).iter_CUs():
            for entry in unit.get_top_DIE().iter_children():
                if entry.tag in RECORDS and value(entry, "name") == b"Described":
                    found = {}
                    for path, offset, size in members(entry, "", 0):
                        found.setdefault(path[1:], []).append((offset, size))
                    return found
    sys.exit(f"{file} does not describe the type Described; build it with -g -G")


host, device = layout(sys.argv[1]), layout(sys.argv[2])
differing = [path for path in {**host, **device} if host.get(path) != device.get(path)]
wrong = [path for path in differing if not path.startswith("swapped")]
for path in wrong[:20]:
    print(f"{path}: (offset, size) is {host.get(path)} on the host and {device.get(path)} on the device")
if wrong:
    sys.exit(f"{len(wrong)} of {len(host)} parts are laid out differently on the device, so its results would be wrong.")
if "swapped.first" not in differing:
    sys.exit("The comparison has missed the two members that are swapped on purpose.")
print(f"The host and the device agree on the offsets and sizes of {len(host)} parts.")
