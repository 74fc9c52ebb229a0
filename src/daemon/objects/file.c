/* File, class 0x37: the EDS and the icon, for upload. They stay the same until the next Reset. */
#include "base/clock.h"
#include "daemon/objects/object.h"
#include "wire/cip_string.h"

enum {
	INSTANCE_EDS = 0xc8,
	INSTANCE_ICON = 0xc9,
	TRANSFER_TIMEOUT_S = 10,
	BAD_TRANSFER_NUMBER = 0x0006,
	BAD_CHUNK_SIZE = 0x0008,
};

enum state {
	STATE_LOADED = 2,
	STATE_UPLOAD_INITIATED = 3,
	STATE_UPLOADING = 5,
};

enum packet_type {
	PACKET_FIRST = 0,
	PACKET_MIDDLE = 1,
	PACKET_LAST = 2,
	PACKET_ONLY = 4,
};

static void *find_instance(const struct request *request, uint32_t instance)
{
	struct device *device = request->device;
	struct upload *upload = &device->objects.uploads[instance - INSTANCE_EDS];

	upload->file = instance == INSTANCE_EDS ? &device->eds->text : &device->eds->icon_gzip;
	return upload;
}

static void list_instances(struct served_class *class, const struct config *config)
{
	catalog_add_instance(class, INSTANCE_EDS);
	catalog_add_instance(class, INSTANCE_ICON);
}

static const struct eds_file *file_of(const struct request *request)
{
	return ((const struct upload *)request->instance)->file;
}

static uint64_t state(const struct request *request)
{
	const struct upload *upload = request->instance;

	if (request->now >= upload->expires_ns)
		return STATE_LOADED;
	return upload->packets_sent ? STATE_UPLOADING : STATE_UPLOAD_INITIATED;
}

static const char *instance_name(uint32_t instance)
{
	return instance == INSTANCE_EDS ? "EDS and Icon Files" : "Related EDS and Icon Files";
}

static void get_instance_name(const struct request *request)
{
	write_international_string(request->reply, instance_name(request->path.instance));
}

static void get_file_name(const struct request *request)
{
	write_international_string(request->reply, file_of(request)->name);
}

static uint64_t is_compressed(const struct request *request)
{
	return request->path.instance == INSTANCE_ICON;
}

static uint64_t revision(const struct request *request)
{
	struct revision of_eds = request->device->eds->revision;

	return of_eds.major | of_eds.minor << 8;
}

static uint64_t size(const struct request *request)
{
	return file_of(request)->size;
}

static uint64_t checksum(const struct request *request)
{
	const struct eds_file *file = file_of(request);
	uint16_t sum = 0;

	for (size_t i = 0; i < file->size; i++)
		sum -= file->data[i];
	return sum;
}

static enum cip_status initiate_upload(struct request *request)
{
	struct upload *upload = request->instance;
	uint8_t chunk_size = read_u8(&request->data);
	enum cip_status status = status_of_length(&request->data);

	if (status != CIP_OK)
		return status;
	if (!chunk_size)
		return with_extended(request, CIP_BAD_PARAMETER, BAD_CHUNK_SIZE);
	upload->chunk_size = chunk_size;
	upload->packets_sent = 0;
	upload->expires_ns = request->now + TRANSFER_TIMEOUT_S * NS_PER_S;
	write_le32(request->reply, upload->file->size);
	write_u8(request->reply, chunk_size);
	return CIP_OK;
}

/* Returns whether it was the last. */
static bool write_packet(const struct request *request, uint32_t index)
{
	const struct upload *upload = request->instance;
	size_t start = (size_t)index * upload->chunk_size;
	size_t length = MIN(upload->file->size - start, upload->chunk_size);
	bool is_last = start + length == upload->file->size;

	write_u8(request->reply, index);
	if (is_last)
		write_u8(request->reply, index ? PACKET_LAST : PACKET_ONLY);
	else
		write_u8(request->reply, index ? PACKET_MIDDLE : PACKET_FIRST);
	write_bytes(request->reply, upload->file->data + start, length);
	if (is_last)
		write_le16(request->reply, checksum(request));
	return is_last;
}

static enum cip_status upload_transfer(struct request *request)
{
	struct upload *upload = request->instance;
	uint8_t number = read_u8(&request->data);
	enum cip_status status = status_of_length(&request->data);
	bool is_repeat = upload->packets_sent && number == (uint8_t)(upload->packets_sent - 1);

	if (status != CIP_OK)
		return status;
	if (state(request) == STATE_LOADED)
		return with_extended(request, CIP_OBJECT_STATE_CONFLICT, STATE_LOADED);
	if (!is_repeat && number != (uint8_t)upload->packets_sent)
		return with_extended(request, CIP_BAD_PARAMETER, BAD_TRANSFER_NUMBER);

	bool was_last = write_packet(request, upload->packets_sent - is_repeat);

	if (request->reply->failed)
		return CIP_REPLY_TOO_LARGE;
	upload->packets_sent += !is_repeat;
	upload->expires_ns = was_last ? 0 : request->now + TRANSFER_TIMEOUT_S * NS_PER_S;
	return CIP_OK;
}

static void get_directory(const struct request *request)
{
	for (uint32_t instance = INSTANCE_EDS; instance <= INSTANCE_ICON; instance++) {
		const struct upload *upload = find_instance(request, instance);

		write_le16(request->reply, instance);
		write_international_string(request->reply, instance_name(instance));
		write_international_string(request->reply, upload->file->name);
	}
}

static const struct attribute attributes[] = {
	{ 1, NUMBER(1, state) },
	{ 2, .get = get_instance_name },
	{ 3, CONSTANT(2, 1) }, /* the format's version */
	{ 4, .get = get_file_name },
	{ 5, NUMBER(2, revision) },
	{ 6, NUMBER(4, size) },
	{ 7, NUMBER(2, checksum) },
	{ 8, CONSTANT(1, UINT8_MAX) }, /* nothing to invoke */
	{ 9, CONSTANT(1, 0) },	       /* nothing to save */
	{ 10, CONSTANT(1, 1) },	       /* read-only */
	{ 11, NUMBER(1, is_compressed) },
};

static const struct attribute class_attributes[] = {
	{ 32, .get = get_directory },
};

static const struct service services[] = {
	{ CIP_INITIATE_UPLOAD, .run = initiate_upload },
	{ CIP_UPLOAD_TRANSFER, .run = upload_transfer },
};

const struct object_class file_class = {
	.id = CIP_CLASS_FILE,
	.revision = 1,
	.find_instance = find_instance,
	.list_instances = list_instances,
	.attributes = { ROWS(attributes) },
	.class_attributes = { ROWS(class_attributes) },
	.services = { ROWS(services) },
};
