"""An Office file as its zip parts. A part that is not edited is written back byte for byte."""

import io
import posixpath
import zipfile
from typing import Any, NamedTuple
from urllib.parse import unquote

from lxml import etree

Element = Any

CONTENT_TYPES = "[Content_Types].xml"
_NEW_PART_TIME = (1980, 1, 1, 0, 0, 0)  # as Excel writes it: equal content gives equal files


class Relation(NamedTuple):
    id: str
    type: str
    part: str
    element: Element


def tag(element: Element, name: str) -> str:
    """Put `name` in the namespace of `element`, which differs between strict and usual files."""
    return f"{{{etree.QName(element).namespace}}}{name}"


def add(parent: Element, name: str, /, **attributes: object) -> Element:
    return etree.SubElement(parent, tag(parent, name), {k: str(v) for k, v in attributes.items()})


def child(parent: Element, name: str, order: tuple[str, ...]) -> Element:
    """Return the child `name`, made if need be at its place in the schema's `order`."""
    element = parent.find(tag(parent, name))
    if element is None:
        earlier = {tag(parent, other) for other in order[: order.index(name)]}
        position = max((i + 1 for i, node in enumerate(parent) if node.tag in earlier), default=0)
        element = add(parent, name)
        parent.insert(position, element)
    return element


def parse(data: bytes) -> Element:
    return etree.fromstring(data, etree.XMLParser(resolve_entities=False, no_network=True))


class Package:
    def __init__(self, data: bytes) -> None:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            # Some programs for Windows part folders with backslashes.
            entries = {info.filename.replace("\\", "/"): info for info in archive.infolist()}
            self.parts = {name: archive.read(info) for name, info in entries.items()}
        self._times = {name: info.date_time for name, info in entries.items()}
        self._edited: dict[str, Element] = {}

    def read(self, part: str) -> Element:
        return self._edited[part] if part in self._edited else parse(self.parts[part])

    def edit(self, part: str) -> Element:
        """Return the part's XML for editing: changes to it are saved."""
        return self._edited.setdefault(part, self.read(part))

    def relations(self, part: str, *, edit: bool = False) -> list[Relation]:
        """List the parts that `part` points to. The part "" is the package itself."""
        index = _relations_part(part)
        if index not in self.parts:
            return []
        relations = []
        for node in (self.edit if edit else self.read)(index).iter("{*}Relationship"):
            path = posixpath.join("/", posixpath.dirname(part), unquote(node.get("Target")))
            target = posixpath.normpath(path).lstrip("/")
            relations.append(Relation(node.get("Id"), node.get("Type"), target, node))
        return relations

    def related(self, part: str, kind: str) -> list[str]:
        return [r.part for r in self.relations(part) if r.type.endswith(f"/{kind}")]

    def sheets(self, book: str) -> dict[str, str]:
        """Return the part of each sheet that the workbook part `book` lists, by its name."""
        parts = {relation.id: relation.part for relation in self.relations(book)}
        return {
            node.get("name"): next(
                (parts.get(x, "") for k, x in node.items() if k.endswith("}id")), ""
            )
            for node in self.read(book).iterfind("{*}sheets/{*}sheet")
        }

    def add_part(
        self, owner: str, pattern: str, data: bytes, kind: str, content_type: str
    ) -> tuple[str, str]:
        """Add a part under the first free number in `pattern`; return its name and relation id."""
        taken = {name.casefold() for name in self.parts}
        ids = {relation.id for relation in self.relations(owner)}
        folder = posixpath.dirname(owner)
        numbers = range(1, len(taken) + len(ids) + 2)
        names = (pattern.format(number) for number in numbers)
        target = next(n for n in names if posixpath.join(folder, n).casefold() not in taken)
        relation = next(f"rId{number}" for number in numbers if f"rId{number}" not in ids)
        part = posixpath.join(folder, target)
        self.parts[part] = data
        add(
            self.edit(_relations_part(owner)), "Relationship", Id=relation, Type=kind, Target=target
        )
        add(self.edit(CONTENT_TYPES), "Override", PartName=f"/{part}", ContentType=content_type)
        return part, relation

    def remove_part(self, owner: str, part: str) -> None:
        self.parts.pop(part, None)
        self._edited.pop(part, None)
        listed = [r.element for r in self.relations(owner, edit=True) if r.part == part]
        listed += [node for node in self.edit(CONTENT_TYPES) if node.get("PartName") == f"/{part}"]
        for node in listed:
            node.getparent().remove(node)

    def to_bytes(self) -> bytes:
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w") as archive:
            for name, data in self.parts.items():
                if name in self._edited:
                    tree = self._edited[name].getroottree()
                    data = etree.tostring(
                        tree, xml_declaration=True, encoding="UTF-8", standalone=True
                    )
                info = zipfile.ZipInfo(name, self._times.get(name, _NEW_PART_TIME))
                archive.writestr(info, data, zipfile.ZIP_DEFLATED)
        return buffer.getvalue()


def _relations_part(part: str) -> str:
    folder, name = posixpath.split(part)
    return posixpath.join(folder, "_rels", f"{name}.rels")
