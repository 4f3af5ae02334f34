import ast
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "hwrc"
# Named tuples and torch document these as public.
PUBLIC = {"_asdict", "_replace", "_make", "_foreach_copy_", "_foreach_sub_"}
PUBLIC |= {"_Element"}  # This is what lxml calls the type of its elements.
# torch has no public way to ask whether a tracer or a transform is watching a call.
PUBLIC |= {"_C", "_is_tracing", "_len_torch_dispatch_stack", "_are_functorch_transforms_active"}


def test_no_module_uses_anothers_underscored_names():
    faults = []
    for path in PACKAGE.rglob("*.py"):
        nodes = list(ast.walk(ast.parse(path.read_text("utf-8"))))
        attributes = [node for node in nodes if isinstance(node, ast.Attribute)]
        own = {node.name for node in nodes if isinstance(node, ast.FunctionDef)} | PUBLIC
        own |= {node.attr for node in attributes if isinstance(node.ctx, ast.Store)}
        faults += [
            f"{path.name}, line {node.lineno}: {node.attr}"
            for node in attributes
            if node.attr[0] == "_" != node.attr[1] and node.attr not in own
            if getattr(node.value, "id", None) != "self"
        ]
    assert faults == []
