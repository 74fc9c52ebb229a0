import random

from harness.forward import MS

ZEROS = bytes(32)


def pattern(seed, size=32):
    """Bytes that no other seed gives, and that show a shift or a truncation."""
    return random.Random(seed).randbytes(size)


def assert_data_goes_both_ways(connection, application):
    request = connection.request
    for turn in ("first", "second"):
        connection.outputs = pattern(f"{turn} outputs {request.serial}", request.output_size)
        inputs = pattern(f"{turn} inputs {request.serial}", request.input_size)
        application.write(request.input, inputs)
        application.wait_for(request.output, connection.outputs)
        connection.wait_for_inputs(inputs)


def outlast_timeout(connection):
    """Returns once inputs have kept coming for longer than the connection's timeout."""
    request = connection.request
    timeout = request.output_interval * request.multiplier
    return connection.next_packets((timeout + 200 * MS) // request.rpi)
