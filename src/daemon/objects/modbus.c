/*
 * Modbus, class 0x44. Each table is an assembly: a bit for a coil, a little-endian word for a
 * register.
 */
#include "daemon/objects/assembly_access.h"
#include "daemon/objects/router.h"

enum service_code {
	READ_DISCRETE_INPUTS = 0x4b,
	READ_COILS,
	READ_INPUT_REGISTERS,
	READ_HOLDING_REGISTERS,
	WRITE_COILS,
	WRITE_HOLDING_REGISTERS,
	PASSTHROUGH,
};

enum function {
	FUNCTION_READ_COILS = 0x01,
	FUNCTION_READ_DISCRETE_INPUTS = 0x02,
	FUNCTION_READ_HOLDING_REGISTERS = 0x03,
	FUNCTION_READ_INPUT_REGISTERS = 0x04,
	FUNCTION_WRITE_COIL = 0x05,
	FUNCTION_WRITE_REGISTER = 0x06,
	FUNCTION_WRITE_COILS = 0x0f,
	FUNCTION_WRITE_REGISTERS = 0x10,
	FUNCTION_READ_WRITE_REGISTERS = 0x17,
	FUNCTION_FAILED = 0x80,
};

enum exception {
	NO_EXCEPTION,
	ILLEGAL_FUNCTION,
	ILLEGAL_ADDRESS,
	ILLEGAL_VALUE,
	DEVICE_FAILURE,
};

/* The limits of Modbus itself. */
enum {
	MAX_BITS_READ = 2000,
	MAX_BITS_WRITTEN = 1968,
	MAX_REGISTERS_READ = 125,
	MAX_REGISTERS_WRITTEN = 123,
	MAX_REGISTERS_WRITTEN_BEFORE_READ = 121,
	MAX_DATA_SIZE = 250,
	COIL_ON = 0xff00,
};

struct range {
	enum modbus_table table;
	uint16_t start, count;
	bool big_endian;
};

static unsigned bits_each(struct range range)
{
	return range.table == MODBUS_COILS || range.table == MODBUS_DISCRETE_INPUTS ? 1 : 16;
}

static size_t data_size(struct range range)
{
	return howmany(range.count * bits_each(range), 8);
}

static const struct assembly_config *table_of(const struct request *request, struct range range)
{
	return request->device->config->modbus.tables[range.table];
}

static enum exception check_range(const struct request *request, struct range range, bool writing)
{
	const struct assembly_config *table = table_of(request, range);
	unsigned most_bits = writing ? MAX_BITS_WRITTEN : MAX_BITS_READ;
	unsigned most_registers = writing ? MAX_REGISTERS_WRITTEN : MAX_REGISTERS_READ;

	if (!table || (writing && !assembly_is_settable(table)))
		return ILLEGAL_FUNCTION;
	if (!range.count || range.count > (bits_each(range) == 1 ? most_bits : most_registers))
		return ILLEGAL_VALUE;
	return (range.start + range.count) * bits_each(range) > 8U * table->spec.size
		       ? ILLEGAL_ADDRESS
		       : NO_EXCEPTION;
}

static void order_bytes(struct range range, uint8_t *data)
{
	for (size_t i = 0; range.big_endian && bits_each(range) > 1 && i < range.count; i++) {
		uint8_t low = data[2 * i];

		data[2 * i] = data[2 * i + 1];
		data[2 * i + 1] = low;
	}
}

/* The range has been checked. */
static void read_range(const struct request *request, struct range range)
{
	uint8_t data[MAX_DATA_SIZE] = { 0 };
	struct assembly_copy copy;

	assembly_load(request, table_of(request, range), &copy);
	copy_bits(data, 0, copy.data, range.start * bits_each(range),
		  range.count * bits_each(range));
	order_bytes(range, data);
	write_bytes(request->reply, data, data_size(range));
}

static enum exception write_range(const struct request *request, struct range range,
				  struct reader values)
{
	enum exception exception = check_range(request, range, true);
	uint8_t data[MAX_DATA_SIZE] = { 0 };
	struct assembly_copy copy;

	if (exception)
		return exception;
	if (assembly_begin_change(request, table_of(request, range), &copy) != CIP_OK)
		return DEVICE_FAILURE;
	read_into(&values, data, data_size(range));
	order_bytes(range, data);
	copy_bits(copy.data, range.start * bits_each(range), data, 0,
		  range.count * bits_each(range));
	assembly_end_change(request, &copy);
	return NO_EXCEPTION;
}

static enum cip_status status_of(enum exception exception)
{
	static const enum cip_status statuses[] = { CIP_OK, CIP_SERVICE_UNSUPPORTED,
						    CIP_NO_SUCH_OBJECT, CIP_BAD_PARAMETER_VALUE,
						    CIP_DEVICE_STATE_CONFLICT };

	return statuses[exception];
}

static struct range read_service_range(struct request *request)
{
	static const enum modbus_table tables[] = {
		MODBUS_DISCRETE_INPUTS,	  MODBUS_COILS, MODBUS_INPUT_REGISTERS,
		MODBUS_HOLDING_REGISTERS, MODBUS_COILS, MODBUS_HOLDING_REGISTERS
	};
	struct range range = { .table = tables[request->service - READ_DISCRETE_INPUTS] };

	range.start = read_le16(&request->data);
	range.count = read_le16(&request->data);
	return range;
}

static enum cip_status read_service(struct request *request)
{
	struct range range = read_service_range(request);
	enum cip_status status = status_of_length(&request->data);

	if (status == CIP_OK)
		status = status_of(check_range(request, range, false));
	if (status == CIP_OK)
		read_range(request, range);
	return status;
}

static enum cip_status write_service(struct request *request)
{
	struct range range = read_service_range(request);

	if (!request_may_change(request))
		return CIP_NOT_PERMITTED;
	if (!request->data.failed && check_range(request, range, true) == ILLEGAL_VALUE)
		return status_of(ILLEGAL_VALUE);

	struct reader values = read_part(&request->data, data_size(range));
	enum cip_status status = status_of_length(&request->data);

	if (status == CIP_OK)
		status = status_of(write_range(request, range, values));
	if (status == CIP_OK) {
		write_le16(request->reply, range.start);
		write_le16(request->reply, range.count);
	}
	return status;
}

static struct range read_pdu_range(struct reader *pdu, enum modbus_table table)
{
	struct range range = { .table = table, .start = read_be16(pdu), .big_endian = true };

	range.count = read_be16(pdu);
	return range;
}

static void reply_with_range(const struct request *request, struct range range)
{
	write_u8(request->reply, data_size(range));
	read_range(request, range);
}

static enum exception pass_read(struct request *request, enum modbus_table table)
{
	struct range range = read_pdu_range(&request->data, table);
	enum exception exception = status_of_length(&request->data)
					   ? ILLEGAL_VALUE
					   : check_range(request, range, false);

	if (!exception)
		reply_with_range(request, range);
	return exception;
}

static enum exception pass_write_one(struct request *request, enum modbus_table table)
{
	struct range range = { table, read_be16(&request->data), 1, true };
	struct reader values = request->data;
	uint16_t value = read_be16(&request->data);

	if (status_of_length(&request->data) ||
	    (table == MODBUS_COILS && value && value != COIL_ON))
		return ILLEGAL_VALUE;
	write_be16(request->reply, range.start);
	write_be16(request->reply, value);
	return write_range(request, range, values);
}

/* The byte count and the values, which end the PDU. Failed if they do not suit the range. */
static struct reader read_pdu_values(struct reader *pdu, struct range range)
{
	struct reader values = read_part(pdu, read_u8(pdu));

	values.failed = status_of_length(pdu) || values.left != data_size(range);
	return values;
}

static enum exception pass_write(struct request *request, enum modbus_table table)
{
	struct range range = read_pdu_range(&request->data, table);
	struct reader values = read_pdu_values(&request->data, range);

	write_be16(request->reply, range.start);
	write_be16(request->reply, range.count);
	return values.failed ? ILLEGAL_VALUE : write_range(request, range, values);
}

static enum exception pass_read_and_write(struct request *request)
{
	struct range read = read_pdu_range(&request->data, MODBUS_HOLDING_REGISTERS);
	struct range written = read_pdu_range(&request->data, MODBUS_HOLDING_REGISTERS);
	struct reader values = read_pdu_values(&request->data, written);
	enum exception exception =
		values.failed || !written.count || written.count > MAX_REGISTERS_WRITTEN_BEFORE_READ
			? ILLEGAL_VALUE
			: check_range(request, read, false);

	if (!exception)
		exception = write_range(request, written, values);
	if (!exception)
		reply_with_range(request, read);
	return exception;
}

static enum exception pass(struct request *request, uint8_t function)
{
	switch (function) {
	case FUNCTION_READ_COILS:
		return pass_read(request, MODBUS_COILS);
	case FUNCTION_READ_DISCRETE_INPUTS:
		return pass_read(request, MODBUS_DISCRETE_INPUTS);
	case FUNCTION_READ_HOLDING_REGISTERS:
		return pass_read(request, MODBUS_HOLDING_REGISTERS);
	case FUNCTION_READ_INPUT_REGISTERS:
		return pass_read(request, MODBUS_INPUT_REGISTERS);
	case FUNCTION_WRITE_COIL:
		return pass_write_one(request, MODBUS_COILS);
	case FUNCTION_WRITE_REGISTER:
		return pass_write_one(request, MODBUS_HOLDING_REGISTERS);
	case FUNCTION_WRITE_COILS:
		return pass_write(request, MODBUS_COILS);
	case FUNCTION_WRITE_REGISTERS:
		return pass_write(request, MODBUS_HOLDING_REGISTERS);
	case FUNCTION_READ_WRITE_REGISTERS:
		return pass_read_and_write(request);
	default:
		return ILLEGAL_FUNCTION;
	}
}

/* A Modbus exception is an ordinary reply here. */
static enum cip_status passthrough(struct request *request)
{
	uint8_t function = read_u8(&request->data);

	if (request->data.failed)
		return CIP_TOO_LITTLE_DATA;
	write_u8(request->reply, function);

	enum exception exception = pass(request, function);

	if (exception) {
		writer_rewind(request->reply, 0);
		write_u8(request->reply, function | FUNCTION_FAILED);
		write_u8(request->reply, exception);
	}
	return CIP_OK;
}

static const struct service services[] = {
	{ READ_DISCRETE_INPUTS, read_service, .optional = true },
	{ READ_COILS, read_service, .optional = true },
	{ READ_INPUT_REGISTERS, read_service, .optional = true },
	{ READ_HOLDING_REGISTERS, read_service, .optional = true },
	{ WRITE_COILS, write_service, .optional = true },
	{ WRITE_HOLDING_REGISTERS, write_service, .optional = true },
	{ PASSTHROUGH, passthrough, .optional = true },
};

const struct object_class modbus_class = {
	.id = CIP_CLASS_MODBUS,
	.revision = 1,
	.services = { ROWS(services) },
};
