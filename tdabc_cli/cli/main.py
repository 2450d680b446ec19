"""The `tdabc` command, and the one place where failures become exit codes."""

import atexit
import gc
import glob
import io
import os
import signal
import sys
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from typing import Any

import click

from tdabc_cli import __version__
from tdabc_cli.cli.terminal import notice
from tdabc_cli.errors import InputError, Stopped, TdabcError

# Each is the module of that name in this package, in the order of a typical analysis.
COMMANDS = (
    "init",
    "run",
    "diagnose",
    "summarize",
    "check",
    "predict",
    "plot",
    "report",
    "export",
    "simulate",
    "study",
    "verify",
    "project",
)


def _stop(number: int, frame: object) -> None:
    raise Stopped(number)


def _refuse_repeats(command: click.Command, arguments: list[str], ctx: click.Context) -> None:
    """Refuse an option that is given twice and takes one value, of which click would keep the last."""
    trial = click.Context(command, parent=ctx, info_name=command.name, resilient_parsing=True)
    given = command.make_parser(trial).parse_args(list(arguments))[2]
    for option in given:
        takes_one = isinstance(option, click.Option) and not (option.multiple or option.is_flag)
        if takes_one and given.count(option) > 1:
            raise click.UsageError(f"{'/'.join(option.opts)} is given more than once. Give it once.", trial)


def _write_utf8() -> None:
    """Give files and pipes UTF-8, as Windows gives them a code page that lacks most of the world's names."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="backslashreplace")


def _expanded(argument: str) -> list[str]:
    """Expand ~, * and ?, which Windows' shells leave to the program.

    Click would go further, to take `run[1].h5` for `run1.h5` and to expand a %NAME% that was escaped.
    """
    argument = os.path.expanduser(argument)  # noqa: PTH111
    if not {"*", "?"} & set(argument):
        return [argument]
    return sorted(glob.glob(argument.replace("[", "[[]"), recursive=True)) or [argument]  # noqa: PTH207


class _Commands(click.Group):
    def main(self, args: Sequence[str] | None = None, *others: Any, **keys: Any) -> Any:
        _write_utf8()
        if args is None and sys.platform == "win32":
            args = [word for argument in sys.argv[1:] for word in _expanded(argument)]
        return super().main(args, *others, **keys)

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        name, command, arguments = super().resolve_command(ctx, args)
        if command and not ctx.resilient_parsing:
            _refuse_repeats(command, arguments, ctx)
        return name, command, arguments

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return getattr(import_module(f"tdabc_cli.cli.{cmd_name}"), cmd_name) if cmd_name in COMMANDS else None

    def invoke(self, ctx: click.Context) -> Any:
        usual = signal.signal(signal.SIGTERM, _stop)
        try:
            return super().invoke(ctx)
        except KeyboardInterrupt:
            failure: TdabcError = Stopped(signal.SIGINT)
        except TdabcError as error:
            failure = error
        except BrokenPipeError:
            raise  # Click ends quietly when the reader of a pipe has gone
        except OSError as error:
            failure = TdabcError(f"{error.filename}: {error.strerror}" if error.filename else str(error))
        except MemoryError:
            failure = TdabcError("out of memory")
        finally:
            signal.signal(signal.SIGTERM, usual)
        prefix = "" if isinstance(failure, Stopped) else "error: "
        with suppress(OSError):  # Ctrl-C also ends the reader of a pipe, such as `tee`
            for line in failure.faults if isinstance(failure, InputError) else [str(failure)]:
                notice(prefix + line)
        if isinstance(failure, Stopped):
            from tdabc_cli.store.locks import drop_markers

            drop_markers()
            os._exit(failure.exit_code)  # a thread may be in compiled code, which cannot be interrupted
        sys.exit(failure.exit_code)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="tdabc")
def main() -> None:
    """Estimate how often an invasive species arrives along roads, and how fast it spreads.

    Start with `tdabc init`, then `tdabc run config.yaml`.
    """
    # No matrix here is large, and idle BLAS threads would spin on the chains' cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # The imports make many objects that last. Tracing them, as they come and at exit, is a tenth of a run.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
