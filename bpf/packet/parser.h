/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* The parser's cursor. */
#pragma once

#include "packet/headers.h"

struct parser {
	struct bytes bytes;
	struct headers *headers;
	/* These are headers->end and headers->has, which the compiler so keeps in registers. */
	__u64 at;
	__u32 has;
};

/* Returns the address of the cursor. The caller has to check it with parser_has(). */
INLINE const void *parser_peek(const struct parser *parser)
{
	return bytes_at(parser->bytes, parser->at);
}

INLINE bool parser_has(const struct parser *parser, const void *header, __u64 size)
{
	return bytes_have(parser->bytes, header, size);
}

/* Moves the cursor over a header, which gives the packet these HAS_ bits. */
INLINE void parser_accept(struct parser *parser, __u64 size, __u32 has)
{
	parser->headers->end = parser->at += size;
	parser->headers->has = parser->has |= has;
}

/* Makes the verifier forget the cursor, so that it checks what follows once for all packets. */
INLINE void parser_forget(struct parser *parser)
{
	headers_forget(parser->headers);
	parser->at = parser->headers->end;
	parser->has = parser->headers->has;
}
