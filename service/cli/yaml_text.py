"""YAML, read as the JSON that it looks like.

PyYAML follows YAML 1.1, in which 1e-3 is text, `on` and `no` are booleans, 010 is 8 and the last
of two equal keys wins. So it only parses here, and the values are decided below.
"""

import re

import yaml

from solvers.errors import InputError

_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_WHOLE = re.compile(r"[-+]?(0|[1-9][0-9]{0,300})")
_REAL = re.compile(r"[-+]?((0|[1-9][0-9]*)(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")
_NOT_FINITE = re.compile(r"[-+]?\.(inf|nan)")
_UNTAGGED = "?"


class _Parser(yaml.BaseLoader):
    def resolve(self, kind: type, value: str, implicit: tuple[bool, bool]) -> str:
        is_quoted = kind is yaml.ScalarNode and not implicit[0]
        return self.DEFAULT_SCALAR_TAG if is_quoted else _UNTAGGED


def parse_yaml(raw: bytes) -> object:
    try:
        root = yaml.compose(raw, _Parser)
        if root is None:
            raise InputError("There is no request in it.")
        return _value(root)
    except yaml.MarkedYAMLError as error:
        problem = ", ".join(filter(None, (error.context, error.problem)))
        raise InputError(f"Invalid YAML{_place(error.problem_mark)}: {problem}.") from None
    except yaml.YAMLError:
        raise InputError("This is not JSON or YAML text. Save it as UTF-8.") from None
    except RecursionError:
        raise InputError("The YAML is nested too deeply, or refers to itself.") from None


def _value(node: yaml.Node) -> object:
    if node.tag not in (_UNTAGGED, _Parser.DEFAULT_SCALAR_TAG):
        raise InputError(f"Remove the YAML tag{_place(node.start_mark)}.")
    if isinstance(node, yaml.MappingNode):
        return _mapping(node)
    if isinstance(node, yaml.SequenceNode):
        return [_value(member) for member in node.value]
    return _scalar(node.value) if node.tag == _UNTAGGED else node.value


def _mapping(node: yaml.MappingNode) -> dict[str, object]:
    members: dict[str, object] = {}
    for key, value in node.value:
        if not isinstance(key, yaml.ScalarNode):
            raise InputError(f"The key{_place(key.start_mark)} must be a name.")
        if key.value in members:
            raise InputError(f'The key "{key.value}"{_place(key.start_mark)} is given twice.')
        members[key.value] = _value(value)
    merged = members.pop("<<", [])
    for source in merged if isinstance(merged, list) else [merged]:
        if not isinstance(source, dict):
            raise InputError(f"`<<` in the mapping{_place(node.start_mark)} must name a mapping.")
        members = source | members
    return members


def _scalar(word: str) -> object:
    if _WHOLE.fullmatch(word):
        return int(word)
    if _REAL.fullmatch(word):
        return float(word)
    if _NOT_FINITE.fullmatch(word.lower()):
        return float(word.replace(".", ""))
    return _WORDS.get(word.lower(), word)


def _place(mark: object) -> str:
    line, column = getattr(mark, "line", 0), getattr(mark, "column", 0)
    return f" at line {line + 1}, column {column + 1}"
