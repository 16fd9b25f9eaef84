"""Writes the reference from the docstrings, as `help` shows them."""

import html
import inspect
import re
from functools import cached_property
from types import ModuleType
from typing import Any

from certopt_nb.core.docstrings import entries, sections

LISTS = ("Parameters", "Attributes")
# The other members of these classes serve our own methods or another library.
PROMISED = {"Method": ("propose", "observe", "report"), "OptunaSampler": ("result",)}


def members(cls: type) -> dict[str, Any]:
    """The public methods and properties that a class defines and documents.

    An override is left out, since it serves an inner interface, such as that of domains.
    """
    return {
        name: member
        for name, member in vars(cls).items()
        if name[0] != "_"
        and (inspect.isfunction(member) or isinstance(member, property | cached_property))
        and name in PROMISED.get(cls.__name__, [name])
        and member.__doc__
        and not any(hasattr(base, name) for base in cls.__mro__[1:])
    }


def signature(name: str, thing: Any) -> str:
    """How a function or class is called. The types are in the list of parameters."""
    parameters = [
        parameter.replace(annotation=parameter.empty)
        for parameter in inspect.signature(thing).parameters.values()
        if parameter.name != "self"
    ]
    text = str(inspect.Signature(parameters)).replace("'", '"')
    return f"```python\n{name}{text}\n```"


def item(heading: str, text: str, anchor: str = "") -> str:
    """An item of a list: a name and its type, then the description."""
    name, _, kind = heading.partition(" : ")
    mark = f'<span id="{anchor}"></span>' if anchor else ""
    kind = f'<span class="kind">{html.escape(kind, quote=False)}</span>' if kind else ""
    body = "\n".join(f"  {line}".rstrip() for line in inspect.cleandoc(f"\n{text}").splitlines())
    return f"- {mark}**`{name}`** {kind}<br>\n{body}\n"


class Page:
    """The entries of one module. What an earlier entry has described is linked, not repeated."""

    def __init__(self) -> None:
        self.first: dict[str, str] = {}

    def earlier(self, text: str, name: str) -> str | None:
        """A link to the entry that first had `text`, unless that is the entry `name`."""
        owner = self.first.setdefault(text, name)
        return None if owner == name else f'<a href="#{owner}"><code>{owner}</code></a>'

    def listing(self, name: str, thing: Any, title: str) -> str:
        items, shared = [], {}
        for key, entry in entries(thing, title).items():
            heading, _, text = entry.partition("\n")
            if title == "Parameters" and (link := self.earlier(entry, name)):
                shared.setdefault(link, []).append(f"`{key}`")
            else:
                items.append(item(heading, text, f"{name}.{key}"))
        items += [f"- {', '.join(keys)}: as in {link}.\n" for link, keys in shared.items()]
        return "\n".join(items)

    def section(self, name: str, thing: Any, title: str, text: str) -> str:
        if title in LISTS:
            text = self.listing(name, thing, title)
        elif title == "Examples":
            text = re.sub(r"(?m)^>>> .*(?:\n.+)*", r"```python\n\g<0>\n```", text)
        elif title in ("Returns", "Raises", "Warns"):
            found = re.findall(r"(?m)^(\S.*)((?:\n+ .*)*)", text)
            text = "\n".join(item(heading, body) for heading, body in found)
        elif title and (link := self.earlier(text, name)):
            text = f"As in {link}."
        return f'<p class="rubric">{title}</p>\n\n{text}' if title else text

    def entry(self, name: str, thing: Any, level: int = 2) -> str:
        """The heading, signature and docstring of `name`, followed by those of its members."""
        parts = sections(thing)
        title = name.split(".", 1)[1].replace("_", r"\_")
        blocks = [f'<div id="{name}"></div>', f"{'#' * level} {title}"]
        if "Parameters" in parts or inspect.isfunction(thing):
            blocks.append(signature(name if level == 2 else name.rsplit(".")[-1], thing))
        blocks += [self.section(name, thing, *part) for part in parts.items()]
        if inspect.isclass(thing):
            blocks += [self.entry(f"{name}.{key}", m, 3) for key, m in members(thing).items()]
        return "\n\n".join(blocks)


def reference(module: ModuleType, prefix: str) -> str:
    """A table of a module's functions and classes, and an entry for each, in Markdown."""
    public = {name: getattr(module, name) for name in module.__all__}
    # A test problem can be called too, but it is data.
    named = {n: t for n, t in public.items() if inspect.isfunction(t) or inspect.isclass(t)}
    table = ["| Name | What it is |", "|---|---|"]
    for name, thing in named.items():
        summary = " ".join(sections(thing)[""].split("\n\n")[0].split()).replace("|", r"\|")
        table.append(f'| <a href="#{prefix}.{name}"><code>{name}</code></a> | {summary} |')
    page = Page()
    described = [page.entry(f"{prefix}.{name}", thing) for name, thing in named.items()]
    return "\n\n".join(["\n".join(table), *described]) + "\n"
