#include "daemon/eds/icon.h"

#include "base/memory.h"

/* 32 by 32 pixels in 16 colours, which the oldest tools can show. */
enum {
	SIDE = 32,
	BITS_PER_PIXEL = 4,
	PALETTE_SIZE = 1 << BITS_PER_PIXEL,
	DIRECTORY_SIZE = 22,
	BITMAP_HEADER_SIZE = 40,
	PIXELS_SIZE = SIDE * SIDE * BITS_PER_PIXEL / 8,
	MASK_SIZE = SIDE * SIDE / 8,
	BITMAP_SIZE = BITMAP_HEADER_SIZE + 4 * PALETTE_SIZE + PIXELS_SIZE + MASK_SIZE,
	TYPE_ICON = 1,
};

enum colour {
	CLEAR,
	HOUSING,
	SHIELD,
	CAVITY,
	GOLD,
	GREEN
};

static const uint32_t palette[PALETTE_SIZE] = {
	[HOUSING] = 0x24476b, [SHIELD] = 0xd0d6dc, [CAVITY] = 0x14181c,
	[GOLD] = 0xf0b830,    [GREEN] = 0x40d860,
};

/* Later ones cover earlier ones. */
static const struct rectangle {
	uint8_t left, top, width, height;
	enum colour colour;
} drawing[] = {
	{ 2, 1, 28, 30, HOUSING }, { 1, 2, 30, 28, HOUSING }, { 5, 4, 6, 3, GREEN },
	{ 21, 4, 6, 3, GREEN },	   { 5, 9, 22, 19, SHIELD },  { 7, 11, 18, 11, CAVITY },
	{ 11, 22, 10, 2, CAVITY }, { 13, 24, 6, 2, CAVITY },  { 9, 11, 2, 5, GOLD },
	{ 13, 11, 2, 5, GOLD },	   { 17, 11, 2, 5, GOLD },    { 21, 11, 2, 5, GOLD },
};

static enum colour colour_at(int x, int y)
{
	enum colour colour = CLEAR;

	for (const struct rectangle *r = drawing; r < drawing + ARRAY_SIZE(drawing); r++)
		if (x >= r->left && x < r->left + r->width && y >= r->top && y < r->top + r->height)
			colour = r->colour;
	return colour;
}

static void write_directory(struct writer *w)
{
	write_le16(w, 0);
	write_le16(w, TYPE_ICON);
	write_le16(w, 1); /* images */
	write_u8(w, SIDE);
	write_u8(w, SIDE);
	write_u8(w, PALETTE_SIZE);
	write_u8(w, 0);
	write_le16(w, 1); /* planes */
	write_le16(w, BITS_PER_PIXEL);
	write_le32(w, BITMAP_SIZE);
	write_le32(w, DIRECTORY_SIZE);
}

static void write_bitmap(struct writer *w)
{
	struct writer header = write_later(w, BITMAP_HEADER_SIZE);

	write_le32(&header, BITMAP_HEADER_SIZE);
	write_le32(&header, SIDE);
	write_le32(&header, 2 * SIDE); /* the pixels and the mask */
	write_le16(&header, 1);	       /* planes */
	write_le16(&header, BITS_PER_PIXEL);
	write_zeros(&header, writer_room(&header));

	for (size_t i = 0; i < PALETTE_SIZE; i++)
		write_le32(w, palette[i]);
	for (int y = SIDE - 1; y >= 0; y--)
		for (int x = 0; x < SIDE; x += 2)
			write_u8(w, colour_at(x, y) << BITS_PER_PIXEL | colour_at(x + 1, y));
	for (int y = SIDE - 1; y >= 0; y--) {
		uint32_t clear_pixels = 0;

		for (int x = 0; x < SIDE; x++)
			clear_pixels = clear_pixels << 1 | (colour_at(x, y) == CLEAR);
		write_be32(w, clear_pixels);
	}
}

struct eds_file icon_draw(void)
{
	struct eds_file icon = { .name = "enipd.ico", .size = DIRECTORY_SIZE + BITMAP_SIZE };

	icon.data = allocate(icon.size + 1, 1);

	struct writer w = writer_over(icon.data, icon.size);

	write_directory(&w);
	write_bitmap(&w);
	return icon;
}
