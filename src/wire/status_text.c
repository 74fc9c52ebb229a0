#include "wire/status_text.h"

#include "base/util.h"

struct meaning {
	uint16_t code;
	const char *text;
};

static const struct meaning encap_meanings[] = {
	{ 0x00, "success" },
	{ 0x01, "the command is not supported" },
	{ 0x02, "the device has no free session" },
	{ 0x03, "the message is malformed" },
	{ 0x64, "the session handle is not valid" },
	{ 0x65, "the message has the wrong length" },
	{ 0x69, "the protocol version is not supported" },
	{ 0x6a, "the service is not allowed on this port" },
};

static const struct meaning general_meanings[] = {
	{ 0x00, "success" },
	{ 0x01, "connection failure" },
	{ 0x02, "the device is out of resources" },
	{ 0x03, "a parameter has a bad value" },
	{ 0x04, "the path is not understood" },
	{ 0x05, "no such class or instance" },
	{ 0x06, "only part of the data was transferred" },
	{ 0x07, "the connection was lost" },
	{ 0x08, "the service is not supported" },
	{ 0x09, "the value is not allowed" },
	{ 0x0a, "an attribute in the list failed" },
	{ 0x0b, "the object is already in that state" },
	{ 0x0c, "the object's state does not allow it" },
	{ 0x0d, "the instance already exists" },
	{ 0x0e, "the attribute is read-only" },
	{ 0x0f, "not permitted" },
	{ 0x10, "the device's state does not allow it" },
	{ 0x11, "the reply would be too large" },
	{ 0x12, "a value would have to be split" },
	{ 0x13, "too little data" },
	{ 0x14, "no such attribute" },
	{ 0x15, "too much data" },
	{ 0x16, "no such object" },
	{ 0x17, "no transfer is under way" },
	{ 0x18, "there is nothing stored to restore" },
	{ 0x19, "the value could not be stored" },
	{ 0x1a, "the request is too large for the route" },
	{ 0x1b, "the reply is too large for the route" },
	{ 0x1c, "a required list entry is missing" },
	{ 0x1d, "the attribute list has bad values" },
	{ 0x1e, "an embedded service failed" },
	{ 0x1f, "vendor-specific error" },
	{ 0x20, "a service parameter is not valid" },
	{ 0x21, "the value can be written only once" },
	{ 0x22, "a bad reply was received" },
	{ 0x23, "a buffer overflowed" },
	{ 0x24, "the message format is wrong" },
	{ 0x25, "the electronic key does not match" },
	{ 0x26, "the path size is wrong" },
	{ 0x27, "a listed attribute cannot be set now" },
	{ 0x28, "no such member" },
	{ 0x29, "the member is read-only" },
	{ 0x2b, "unknown Modbus error" },
	{ 0x2c, "the attribute cannot be read" },
	{ 0x2d, "the instance cannot be deleted" },
	{ 0x2e, "the service is not supported for this path" },
};

static const struct meaning cm_meanings[] = {
	{ 0x0100, "a connection with this serial number is already open" },
	{ 0x0103, "this transport class and trigger are not supported" },
	{ 0x0106, "another connection owns these outputs or uses other configuration data" },
	{ 0x0107, "no such connection" },
	{ 0x0108, "a network connection parameter is not valid" },
	{ 0x0109, "the connection size is not valid" },
	{ 0x0110, "the device needs configuration data" },
	{ 0x0111, "the RPI is not supported" },
	{ 0x0112, "the RPI is not acceptable" },
	{ 0x0113, "the device has no free connection" },
	{ 0x0114, "electronic key: the vendor ID or product code differs" },
	{ 0x0115, "electronic key: the device type differs" },
	{ 0x0116, "electronic key: the revision differs" },
	{ 0x0117, "the input or output path is not valid" },
	{ 0x0118, "the configuration path is not valid" },
	{ 0x0119, "listen only needs an owner or input-only connection to be open first" },
	{ 0x011a, "this connection point has no free connection" },
	{ 0x011b, "the production inhibit time is longer than the RPI" },
	{ 0x011c, "the transport class is not supported" },
	{ 0x011d, "the trigger is not supported" },
	{ 0x011e, "the transport direction is not supported" },
	{ 0x011f, "the outputs (O->T) cannot have this fixed or variable size" },
	{ 0x0120, "the inputs (T->O) cannot have this fixed or variable size" },
	{ 0x0121, "the output (O->T) priority is not supported" },
	{ 0x0122, "the input (T->O) priority is not supported" },
	{ 0x0123, "the output (O->T) connection type is not supported" },
	{ 0x0124, "the input (T->O) connection type is not supported" },
	{ 0x0125, "redundant owners are not supported" },
	{ 0x0126, "the configuration data has the wrong size" },
	{ 0x0127, "the output (O->T) size is wrong" },
	{ 0x0128, "the input (T->O) size is wrong" },
	{ 0x0129, "no such configuration instance" },
	{ 0x012a, "no such output (O->T) instance" },
	{ 0x012b, "no such input (T->O) instance" },
	{ 0x012c, "no such configuration symbol" },
	{ 0x012d, "no such output (O->T) symbol" },
	{ 0x012e, "no such input (T->O) symbol" },
	{ 0x012f, "these instances cannot be used together" },
	{ 0x0130, "the output (O->T) data format is inconsistent" },
	{ 0x0131, "the input (T->O) data format is inconsistent" },
	{ 0x0132, "this kind of null Forward_Open is not supported" },
	{ 0x0133, "the timeout multiplier is not valid" },
	{ 0x0134, "the size differs from that of the running multicast stream" },
	{ 0x0135, "fixed or variable size differs from the running multicast stream" },
	{ 0x0136, "the priority differs from that of the running multicast stream" },
	{ 0x0137, "the transport class differs from that of the running multicast stream" },
	{ 0x0138, "the trigger differs from that of the running multicast stream" },
	{ 0x0139, "the inhibit time differs from that of the running multicast stream" },
	{ 0x013a, "electronic key: the serial number differs" },
	{ 0x0203, "the connection timed out" },
	{ 0x0204, "the request timed out on its route" },
	{ 0x0205, "a parameter of the unconnected request is not valid" },
	{ 0x0206, "the message is too large for Unconnected_Send" },
	{ 0x0301, "the device is out of buffer memory" },
	{ 0x0302, "the device cannot carry more packets per second" },
	{ 0x0311, "no such port in the route" },
	{ 0x0312, "the link address in the route is not valid" },
	{ 0x0315, "a segment of the connection path is not valid" },
	{ 0x0316, "the path differs from the one that opened the connection" },
	{ 0x031e, "the producer has no free consumer slot" },
	{ 0x0800, "the link is offline" },
	{ 0x0801, "the RPI differs from that of the running multicast stream" },
	{ 0x0810, "the application is not supplying data" },
	{ 0x0813, "multicast cannot reach another subnet" },
	{ 0x0814, "the data format is not valid" },
};

static const char *look_up(const struct meaning *meanings, size_t count, uint32_t code)
{
	for (size_t i = 0; i < count; i++)
		if (meanings[i].code == code)
			return meanings[i].text;
	return "a code that only the device's manual explains";
}

const char *encap_status_text(uint32_t status)
{
	return look_up(encap_meanings, ARRAY_SIZE(encap_meanings), status);
}

const char *cip_status_text(uint8_t status)
{
	return look_up(general_meanings, ARRAY_SIZE(general_meanings), status);
}

const char *cm_status_text(uint16_t extended_status)
{
	return look_up(cm_meanings, ARRAY_SIZE(cm_meanings), extended_status);
}
