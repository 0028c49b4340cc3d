"""Print a command line for each command, and for each of its flags. The installed version accepts them all."""

import argparse
import json

from solver_service.cli.arguments import parser


def value(action):
    """Every flag with a value takes `1`, whether it wants a number, a size, a file or a name."""
    return [str(next(iter(action.choices or "1")))] * (action.nargs != 0)


def command_lines(command, words):
    # argparse has no public way to list a parser's arguments.
    actions = command._actions
    groups = [action for action in actions if isinstance(action, argparse._SubParsersAction)]
    positional = [action for action in actions if not action.option_strings and action not in groups]
    shortest = [*words, *("1" for action in positional if action.required)]
    if not groups:
        yield shortest
        yield [*words, *("1" for _ in positional)]
    for action in actions:
        for flag in action.option_strings:
            yield [*shortest, flag, *value(action)]
    for group in groups:
        for name, subcommand in group.choices.items():
            yield from command_lines(subcommand, [*words, name])


if __name__ == "__main__":
    print(json.dumps(list(command_lines(parser(), []))))
