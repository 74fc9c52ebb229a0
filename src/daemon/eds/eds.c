#include "daemon/eds/eds.h"

#include <stdlib.h>
#include <zlib.h>

#include "base/memory.h"
#include "daemon/eds/icon.h"
#include "daemon/eds/sections.h"

enum {
	GZIP_WINDOW_BITS = 16 + MAX_WBITS,
	GZIP_FROM_UNIX = 3
};

/* Everything here works in memory, so nothing else can fail. */
static void need_memory(bool succeeded)
{
	if (!succeeded) {
		fputs("out of memory for the EDS: free some\n", stderr);
		exit(EXIT_FAILURE);
	}
}

static const char *device_type_name(uint16_t device_type)
{
	switch (device_type) {
	case 2:
		return "AC Drive";
	case 7:
		return "General Purpose Discrete I/O";
	case 12:
		return "Communications Adapter";
	case 14:
		return "Programmable Logic Controller";
	case 0:
	case 43:
		return "Generic Device";
	default:
		return "Other Device";
	}
}

static void write_file_section(FILE *out, const struct identity_config *identity,
			       struct revision revision, uint32_t checksum)
{
	fprintf(out, "$ Written by enipd from its configuration. Content checksum %08X." EOL,
		checksum);
	eds_section(out, "File");
	eds_entry(out, "DescText = %s", eds_quote(identity->product_name).text);
	/* The format demands a date, and a true one would change the bytes at each start. */
	eds_entry(out, "CreateDate = 01-01-2026");
	eds_entry(out, "CreateTime = 00:00:00");
	eds_entry(out, "Revision = %u.%u", revision.major, revision.minor);
}

static void write_device(FILE *out, const struct identity_config *identity,
			 const struct eds_file *icon)
{
	eds_section(out, "Device");
	eds_entry(out, "VendCode = %u", identity->vendor_id);
	eds_entry(out, "VendName = %s", eds_quote(identity->vendor_name).text);
	eds_entry(out, "ProdType = %u", identity->device_type);
	eds_entry(out, "ProdTypeStr = \"%s\"", device_type_name(identity->device_type));
	eds_entry(out, "ProdCode = %u", identity->product_code);
	eds_entry(out, "MajRev = %u", identity->revision.major);
	eds_entry(out, "MinRev = %u", identity->revision.minor);
	eds_entry(out, "ProdName = %s", eds_quote(identity->product_name).text);
	eds_entry(out, "Catalog = %s", eds_quote(identity->product_name).text);
	eds_entry(out, "Icon = \"%s\"", icon->name);
	fputs(INDENT "IconContents =", out);
	eds_write_base64(out, icon->data, icon->size);
	fputs(";" EOL, out);

	eds_section(out, "Device Classification");
	eds_entry(out, "Class1 = EtherNetIP");
}

/* All that follows [File]. The caller frees it. */
static char *describe(const struct config *config, const struct eds_file *icon, size_t *size)
{
	char *text;
	FILE *out = open_memstream(&text, size);

	need_memory(out);
	write_device(out, &config->identity, icon);
	eds_write_params(out, config);
	eds_write_assemblies(out, config);
	eds_write_connections(out, config);
	eds_write_capacity(out, config);
	need_memory(!ferror(out) && !fclose(out));
	return text;
}

static void write_text(struct eds *eds, const struct config *config)
{
	const struct identity_config *identity = &config->identity;
	size_t body_size;
	char *body = describe(config, &eds->icon, &body_size), *text;
	uint32_t checksum = crc32_z(0, (const Bytef *)body, body_size);
	FILE *out = open_memstream(&text, &eds->text.size);

	need_memory(out);
	/* Tools expect one digit on each side of the point. */
	eds->revision = (struct revision){ 1 + checksum / 10 % 9, checksum % 10 };
	write_file_section(out, identity, eds->revision, checksum);
	fwrite(body, 1, body_size, out);
	need_memory(!ferror(out) && !fclose(out));
	free(body);

	eds->text.data = (uint8_t *)text;
	snprintf(eds->text.name, sizeof(eds->text.name), "%04X%04X%04X%02X00.eds",
		 identity->vendor_id, identity->device_type, identity->product_code,
		 identity->revision.major);
}

static void rename_file(struct eds_file *file, const struct config *config, const char *extension)
{
	if (*config->objects.file_name)
		snprintf(file->name, sizeof(file->name), "%s.%s", config->objects.file_name,
			 extension);
}

static struct eds_file compress_file(struct eds_file *plain)
{
	struct eds_file packed = { .name = "EDSCollection.gz" };
	gz_header header = { .name = (Bytef *)plain->name, .os = GZIP_FROM_UNIX };
	z_stream stream = { .next_in = plain->data, .avail_in = plain->size };

	need_memory(deflateInit2(&stream, Z_BEST_COMPRESSION, Z_DEFLATED, GZIP_WINDOW_BITS,
				 MAX_MEM_LEVEL, Z_DEFAULT_STRATEGY) == Z_OK);
	deflateSetHeader(&stream, &header);
	stream.avail_out = deflateBound(&stream, plain->size);
	stream.next_out = packed.data = allocate(stream.avail_out + 1, 1);
	need_memory(deflate(&stream, Z_FINISH) == Z_STREAM_END);
	packed.size = stream.total_out;
	deflateEnd(&stream);
	return packed;
}

struct eds *eds_create(const struct config *config)
{
	struct eds *eds = allocate(1, sizeof(*eds));

	eds->icon = icon_draw();
	rename_file(&eds->icon, config, "ico");
	eds->icon_gzip = compress_file(&eds->icon);
	rename_file(&eds->icon_gzip, config, "gz");
	write_text(eds, config);
	rename_file(&eds->text, config, "eds");
	return eds;
}

void eds_free(struct eds *eds)
{
	if (!eds)
		return;
	free(eds->text.data);
	free(eds->icon.data);
	free(eds->icon_gzip.data);
	free(eds);
}
