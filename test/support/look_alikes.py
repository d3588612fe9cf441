"""Classes in the place of other people's message packages, for where those are not installed.

They travel as JSON, so names and QoS stay real and only the type on the wire differs.
"""

import importlib.util
import json
import sys
from dataclasses import asdict, field, is_dataclass, make_dataclass
from types import SimpleNamespace

from builtin_interfaces.msg import Time
from diagnostic_msgs.srv import AddDiagnostics
from rclpy.node import Node
from std_msgs.msg import String


def message(name, fields, **constants):
    """`fields` has names by type, where `list` is three floats and a class is a nested message."""
    declared = [
        (key, kind, field(default_factory=(lambda: (0.0,) * 3) if kind is list else kind))
        for kind, keys in fields.items()
        for key in keys.split()
    ]

    def check_types(self):
        """rosidl_python#172: an int in a float field raises, or aborts the process."""
        for key, kind, _ in declared:
            value = getattr(self, key)
            if kind is list:
                assert [type(item) for item in value] == [float] * 3, key
            elif isinstance(value, dict):  # from JSON
                setattr(self, key, kind(**value))
            else:
                assert isinstance(value, kind), key

    return make_dataclass(name, declared, namespace={"__post_init__": check_types, **constants})


def service(name, fields):
    """Only with a request, since our nodes read no answers."""
    return SimpleNamespace(Request=message(name, fields))


def is_installed(package):
    return package not in _provided and importlib.util.find_spec(package) is not None


def provide(monkeypatch, package, **modules):
    """`modules` has the classes of `msg` and `srv` by name."""
    if not _provided:
        _send_as_json(monkeypatch)
    monkeypatch.setitem(_provided, package, True)
    modules = {name: SimpleNamespace(**classes) for name, classes in modules.items()}
    monkeypatch.setitem(sys.modules, package, SimpleNamespace(**modules))
    for name, module in modules.items():
        monkeypatch.setitem(sys.modules, f"{package}.{name}", module)


_provided = {}


def _dump(value):
    return json.dumps(asdict(value), default=lambda it: {"sec": it.sec, "nanosec": it.nanosec})


def _send_as_json(monkeypatch):
    real = SimpleNamespace(**vars(Node))

    def create_publisher(node, kind, *arguments, **options):
        if not is_dataclass(kind):
            return real.create_publisher(node, kind, *arguments, **options)
        wire = real.create_publisher(node, String, *arguments, **options)
        return SimpleNamespace(publish=lambda it: wire.publish(String(data=_dump(it))))

    def create_subscription(node, kind, topic, callback, *arguments, **options):
        if not is_dataclass(kind):
            return real.create_subscription(node, kind, topic, callback, *arguments, **options)

        def decode(text):
            callback(kind(**json.loads(text.data)))

        return real.create_subscription(node, String, topic, decode, *arguments, **options)

    def create_client(node, kind, name, **options):
        if not isinstance(kind, SimpleNamespace):
            return real.create_client(node, kind, name, **options)
        wire = real.create_client(node, AddDiagnostics, name)
        return SimpleNamespace(
            srv_type=kind,
            service_is_ready=wire.service_is_ready,
            call_async=lambda it: wire.call_async(AddDiagnostics.Request(load_namespace=_dump(it))),
        )

    def create_service(node, kind, name, callback, **options):
        if not isinstance(kind, SimpleNamespace):
            return real.create_service(node, kind, name, callback, **options)

        def decode(request, response):
            return callback(kind.Request(**json.loads(request.load_namespace)), response)

        return real.create_service(node, AddDiagnostics, name, decode)

    for function in (create_publisher, create_subscription, create_client, create_service):
        monkeypatch.setattr(Node, function.__name__, function)


Header = message("Header", {Time: "stamp", str: "frame_id"})
