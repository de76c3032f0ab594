// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "capture/pcapng.h"

#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "base/memory.h"

enum { BLOCK_INTERFACE = 1, BLOCK_OLD_PACKET = 2, BLOCK_SIMPLE_PACKET = 3, BLOCK_PACKET = 6 };

#define BLOCK_SECTION 0x0a0d0d0a
#define BIG_ENDIAN_MAGIC_FIRST_BYTE 0x1a
#define SHORTEST_BLOCK 12

struct pcapng {
	FILE *file;
	bool big_endian;
	LIST(uint16_t) link_types;
	uint32_t interface;
	/* The start of the current block: its type, its length and two words of its body. */
	uint8_t head[16];
	size_t head_length, position, length;
};

static uint32_t head_number(const struct pcapng *pcapng, size_t offset, size_t size)
{
	uint32_t number = 0;

	for (size_t i = 0; i < size; i++)
		number = number << 8 |
			 pcapng->head[offset + (pcapng->big_endian ? i : size - 1 - i)];
	return number;
}

/*
 * Reads the start of the next block into `head`, and rewrites it if it describes an interface. A
 * truncated or malformed block is passed on, so that libpcap reports the error.
 */
static void begin_block(struct pcapng *pcapng)
{
	uint8_t *head = pcapng->head;
	uint32_t type;

	pcapng->position = 0;
	pcapng->length = pcapng->head_length = fread(head, 1, SHORTEST_BLOCK, pcapng->file);
	if (pcapng->length < SHORTEST_BLOCK)
		return;
	type = head_number(pcapng, 0, 4);
	if (type == BLOCK_SECTION) {
		pcapng->big_endian = head[8] == BIG_ENDIAN_MAGIC_FIRST_BYTE;
		pcapng->link_types.count = 0;
	}
	pcapng->length = MAX(head_number(pcapng, 4, 4), SHORTEST_BLOCK);
	if (type == BLOCK_INTERFACE && pcapng->length >= sizeof(pcapng->head)) {
		pcapng->head_length += fread(head + SHORTEST_BLOCK, 1, 4, pcapng->file);
		*list_add(&pcapng->link_types) = head_number(pcapng, 8, 2);
		/* Set the link type to Ethernet, and the snapshot length to 0 (no limit). */
		memset(head + 8, 0, 8);
		head[8 + pcapng->big_endian] = 1;
	}
	if (type == BLOCK_PACKET || type == BLOCK_OLD_PACKET)
		pcapng->interface = head_number(pcapng, 8, type == BLOCK_PACKET ? 4 : 2);
	if (type == BLOCK_SIMPLE_PACKET)
		pcapng->interface = 0;
}

/*
 * A read never crosses the end of a block. Otherwise stdio would buffer later blocks, and
 * `interface` would no longer belong to the packet that libpcap has just returned.
 */
static ssize_t pcapng_read(void *cookie, char *to, size_t size)
{
	struct pcapng *pcapng = cookie;
	size_t length = 0;

	if (pcapng->position == pcapng->length)
		begin_block(pcapng);
	if (pcapng->position < pcapng->head_length) {
		length = MIN(size, pcapng->head_length - pcapng->position);
		memcpy(to, pcapng->head + pcapng->position, length);
	}
	length += fread(to + length, 1, MIN(size, pcapng->length - pcapng->position) - length,
			pcapng->file);
	pcapng->position += length;
	return !length && ferror(pcapng->file) ? -1 : (ssize_t)length;
}

static int pcapng_close(void *cookie)
{
	struct pcapng *pcapng = cookie;

	fclose(pcapng->file);
	free(pcapng->link_types.items);
	free(pcapng);
	return 0;
}

FILE *pcapng_unify(FILE *file, struct pcapng **pcapng)
{
	*pcapng = NULL;
	if (ungetc(getc(file), file) != (BLOCK_SECTION & 0xff))
		return file;
	*pcapng = memory_zeroed(sizeof(**pcapng));
	(*pcapng)->file = file;
	return memory_checked(
		fopencookie(*pcapng, "r",
			    (cookie_io_functions_t){ .read = pcapng_read, .close = pcapng_close }));
}

int pcapng_link_type(const struct pcapng *pcapng)
{
	return pcapng->interface < pcapng->link_types.count
		       ? pcapng->link_types.items[pcapng->interface]
		       : -1;
}
