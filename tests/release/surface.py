"""Everything that a program may rely on, as short facts that can be compared between releases.

To pin a release, run this in its checkout, and never edit the file afterwards:

    python tests/release/surface.py > tests/release/VERSION.json

`offered` holds what may only grow: names, types, values, defaults and positions. `required` holds
what a caller must give, which may only shrink.
"""

import argparse
import inspect
import json
import typing
from collections import defaultdict
from importlib import import_module
from importlib.util import find_spec

from pydantic import BaseModel

from service.app import create_app
from service.cli.parser import parser
from service.settings import Settings

PUBLIC_MODULES = (
    "service.client",
    "service.plots",
    "shockwise",
    "shockwise.laws",
    "shockwise.models",
    "solvers",
)
_CONTEXT_METHODS = ("__enter__", "__exit__", "__aenter__", "__aexit__")


class Surface:
    def __init__(self):
        self.offered = defaultdict(set)
        self.required = {}

    def add_specification(self, specification):
        for name, schema in specification["components"]["schemas"].items():
            self.offered["schemas"].add(name)
            self._add_fields(f"schema {name}", schema)
        for path, operations in specification["paths"].items():
            for method, operation in operations.items():
                self._add_route(f"{method.upper()} {path}", operation)

    def _add_route(self, route, operation):
        self.offered[route].add(f"id:{operation['operationId']}")
        self.offered[route].update(f"tag:{tag}" for tag in operation["tags"])
        self.required[route] = set()
        for parameter in operation.get("parameters", ()):
            name = f"{parameter['in']}.{parameter['name']}"
            self._add_value(route, name, parameter["schema"])
            if parameter["required"]:
                self.required[route].add(name)
        for media_type, body in operation.get("requestBody", {}).get("content", {}).items():
            if media_type == "multipart/form-data":
                self._add_fields(f"{route} form", body["schema"])
            else:
                self._add_value(route, f"body.{media_type}", body["schema"])
        for status, response in operation["responses"].items():
            self.offered[route].update(f"{status}.{name}" for name in response.get("headers", ()))
            for media_type, body in response.get("content", {}).items():
                self._add_value(route, f"{status}.{media_type}", body["schema"])

    def _add_fields(self, subject, schema):
        self.required[subject] = set(schema.get("required", ()))
        for name, field in schema.get("properties", {}).items():
            self._add_value(subject, name, field)

    def _add_value(self, subject, name, schema):
        """One fact for each type or value that is allowed, so that more may be added."""
        facts = self.offered[subject]
        default = schema.get("x-default", schema.get("default"))
        if isinstance(default, str | int | float) and name != "kind":
            facts.add(f"{name}.default={default}")
        if "$ref" in schema:
            facts.add(f"{name}:{schema['$ref'].rpartition('/')[2]}")
        elif "properties" in schema:
            facts.add(f"{name}:{schema['title']}")
            self._add_fields(f"schema {schema['title']}", schema)
        elif choices := schema.get("anyOf", schema.get("oneOf")):
            for choice in choices:
                self._add_value(subject, name, choice)
        elif "enum" in schema or "const" in schema:
            facts.update(f"{name}={value}" for value in schema.get("enum") or [schema["const"]])
        elif isinstance(member := schema.get("items", schema.get("additionalProperties")), dict):
            self._add_value(subject, f"{name}[]", member)
            if "propertyNames" in schema:
                self._add_value(subject, f"{name}.key", schema["propertyNames"])
        else:
            facts.add(f"{name}:{schema.get('type', 'any')}")

    def add_module(self, module):
        for name in module.__all__:
            self.offered[f"module {module.__name__}"].add(name)
            value, subject = getattr(module, name), f"{module.__name__}.{name}"
            if inspect.isclass(value):
                self._add_class(subject, value)
            elif inspect.isfunction(value):
                self._add_signature(subject, value)

    def _add_class(self, subject, cls):
        if issubclass(cls, BaseModel):
            fields = cls.model_fields
            self.offered[subject].update(fields, _members(cls) - _members(BaseModel))
            self.required[subject] = {name for name in fields if fields[name].is_required()}
            return
        if inspect.isfunction(cls.__init__):
            self._add_signature(subject, cls)
        if issubclass(cls, Exception):
            self.offered[subject].update(f"base:{base.__name__}" for base in cls.__mro__[1:-2])
            self.offered[subject].update(_members(cls) - _members(Exception))
        elif cls.__name__.endswith("Client"):
            client = cls()
            self.offered[subject].update(name for name in _CONTEXT_METHODS if hasattr(cls, name))
            for name in _members(cls):
                self._add_signature(f"{subject}.{name}", getattr(client, name))

    def _add_signature(self, subject, function):
        facts, self.required[subject] = self.offered[subject], set()
        for position, each in enumerate(inspect.signature(function).parameters.values()):
            if typing.get_origin(each.annotation) is typing.Unpack:
                facts.update(typing.get_args(each.annotation)[0].__annotations__)
            elif each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
                facts.add("*" if each.kind is each.VAR_POSITIONAL else "**")
            else:
                if each.kind is not each.POSITIONAL_ONLY:
                    facts.add(each.name)
                if each.kind is not each.KEYWORD_ONLY:
                    facts.add(f"{each.name}@{position}")
                if each.default is each.empty:
                    self.required[subject].add(each.name)
                elif isinstance(each.default, str | int | float):
                    facts.add(f"{each.name}.default={each.default}")

    def add_command(self, name, command):
        facts, self.required[name] = self.offered[name], set()
        for action in command._actions:
            if isinstance(action, argparse._SubParsersAction):
                for word, subcommand in action.choices.items():
                    self.add_command(f"{name} {word}", subcommand)
                continue
            flags = action.option_strings or [action.metavar]
            facts.update(flag + ("" if action.nargs == 0 else ":value") for flag in flags)
            if action.required:
                self.required[name].update(flags)

    def add_settings(self, settings):
        self.required["settings"] = set()
        for name, field in settings.model_json_schema()["properties"].items():
            variable = (settings.model_config["env_prefix"] + name).upper()
            self._add_value("settings", variable, field)
            if settings.model_fields[name].is_required():
                self.required["settings"].add(variable)


def _members(cls):
    return {name for name in dir(cls) if not name.startswith("_")}


def current():
    """The surface of the code that is imported, in the form of a release's file."""
    surface = Surface()
    surface.add_specification(create_app().openapi())
    for name in PUBLIC_MODULES:
        if find_spec(name.partition(".")[0]):
            surface.add_module(import_module(name))
    surface.add_command("command shockwise", parser())
    surface.add_settings(Settings)
    return {
        part: {subject: " ".join(sorted(facts)) for subject, facts in sorted(subjects.items())}
        for part, subjects in vars(surface).items()
    }


def breaks(released, now):
    """What a program written against `released` would miss in `now`, one line for each."""
    found = []
    for subject, facts in released["offered"].items():
        if subject not in now["offered"]:
            found.append(f"{subject} is gone")
            continue
        lost = set(facts.split()) - set(now["offered"][subject].split())
        found += [f"{subject} has lost {fact}" for fact in sorted(lost)]
    for subject, names in released["required"].items():
        added = set(now["required"].get(subject, "").split()) - set(names.split())
        found += [f"{subject} now requires {name}" for name in sorted(added)]
    return found


if __name__ == "__main__":
    print(json.dumps(current(), indent=1))
