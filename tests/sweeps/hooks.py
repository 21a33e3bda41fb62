from unittest import mock

from fxverify.jobs.sweeps.table import Table


def after_each_batch(action):
    """A context in which `action` is called whenever finished rows enter a sweep's table."""
    put = Table.put

    def put_and_act(*arguments):
        put(*arguments)
        action()

    return mock.patch.object(Table, "put", put_and_act)
