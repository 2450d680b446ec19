"""An update skips the functions that do not read its parameter, so any doubt must count as reading."""

import pytest

from tdabc_cli.models.own.program.usage import Usage


@pytest.mark.parametrize(
    ("source", "fields"),
    [
        ("def f(t): return 1", set()),
        ("def f(t): return t.a + t['lambda']", {"a", "lambda"}),
        ("def g(x, y): return y.b\ndef f(t): return g(1, t) + t.a", {"a", "b"}),
        ("def f(t): return sum([t.a for _ in range(3)])", {"a"}),
        ("def f(t):\n u = t\n return u.a", None),
        ("def f(t): return t[0]", None),
        ("NAME = 'a'\ndef f(t): return t[NAME]", None),
        ("def g(y): return y.b\ndef f(t): return g(y=t)", None),
        ("def g(x, y): return y.b\ndef f(t): return g(*(), t)", None),
        ("def g(y): return y\ndef f(t): return g(t).a", None),
        ("from other import g\ndef f(t): return g(t)", None),
        ("def g(y): return 1\ndef h(y): return y.b\ng = h\ndef f(t): return g(t)", None),
        ("def f(t): return f(t)", None),
        ("def h(t): return t.a\nf = h", None),
    ],
)
def test_the_fields_read(source, fields):
    found = Usage(source).fields("f", 0)
    assert (None if found is None else set(found)) == fields
