"""Print what a study may hold, and what each formulation declares.

`offers` are sentences, each of which must stay true. `demands` says what each table or mapping cannot do without.
"""

import json

from solver_service import Study, engine


class Declarations:
    def __init__(self):
        self.offers = []
        self.demands = {}

    def add_schema(self, path, node, definitions, within=()):
        """Every key, type, choice and default in a JSON Schema. Its classes' names are not part of the promise."""
        if not isinstance(node, dict):
            return
        if "default" in node and not isinstance(node["default"], dict):
            self.offers.append(f"{path} defaults to {node['default']!r}")
        if "$ref" in node:
            name = node["$ref"].rpartition("/")[2]
            if name not in within:
                self.add_schema(path, definitions[name], definitions, (*within, name))
            return

        choices = [node["const"]] if "const" in node else node.get("enum", [])
        self.offers += [f"{path} may be {choice!r}" for choice in choices]
        if "type" in node and not choices:
            self.offers.append(f"{path} may be of type {node['type']}")
        if "properties" in node:
            self.demands.setdefault(path, []).extend(node.get("required", ()))
        for key, child in node.get("properties", {}).items():
            self.offers.append(f"{path} has the key {key}")
            self.add_schema(f"{path}.{key}", child, definitions, within)
        for child in (*node.get("anyOf", ()), *node.get("oneOf", ()), *node.get("allOf", ())):
            self.add_schema(path, child, definitions, within)
        for child in (node.get("items"), node.get("additionalProperties"), *node.get("prefixItems", ())):
            self.add_schema(f"{path}.*", child, definitions, within)

    def add_formulation(self, declared):
        name = declared.name
        self.offers.append(f"{name} is a formulation")
        self.demands[name] = [table.name for table in declared.inputs if table.required]
        for table in declared.inputs:
            self.add_input(f"{name}.data.{table.name}", table)
        self.add_schema(f"{name}.options", declared.options, declared.options.get("$defs", {}))
        self.offers += [f"{name} takes the solver {solver}" for solver in declared.solvers]
        for target in declared.targets:
            self.offers.append(f"{name} has the target {target.name}")
            self.offers += [f"{name} shocks {target.name} by {dimension}" for dimension in target.dimensions]
        for table in declared.results:
            self.offers.append(f"{name} returns {table.name}")
            self.offers += [f"{name} returns {table.name} with the column {column}" for column in table.columns]

    def add_input(self, path, table):
        self.offers.append(f"{path} is a {type(table).__name__}")
        columns = getattr(table, "columns", ())
        self.demands[path] = [column.name for column in columns if column.required]
        for column in columns:
            headers = (column.name, *column.aliases)
            self.offers += [f"{path} has the {column.kind} column {column.name}, headed {one}" for one in headers]


if __name__ == "__main__":
    declarations = Declarations()
    schema = Study.model_json_schema()
    declarations.add_schema("study", schema, schema["$defs"])
    for formulation in engine.formulation_names():
        declarations.add_formulation(engine.describe(formulation))
    print(json.dumps(vars(declarations)))
