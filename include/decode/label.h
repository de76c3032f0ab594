/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Makes the labels by which addresses, exporters, interfaces and sequences are shown. Each function
 * may write into `text`, and returns the label. Whatever an exporter has sent is escaped, so a
 * label is safe to print.
 */
#pragma once

#include "decode/interpretations.h"

#define LABEL_SIZE 4096

/* Writes a label for the interface into `text`, such as "eth0", "cali1(default/web)" or "if7". */
const char *label_interface(const struct interpretations *interpretations,
			    const struct origin *origin, uint64_t ifindex, char text[LABEL_SIZE]);
/* Returns a label for an address at a time: the name of its holder, or else the address itself. */
const char *label_address(const struct interpretations *interpretations, const __u64 address[2],
			  bool is_ipv6, uint64_t time_ns, char text[LABEL_SIZE]);
/* Returns a label for an exporter, which is its node's if its address is that of a node. */
const char *label_origin(const struct interpretations *interpretations, const struct origin *origin,
			 char text[LABEL_SIZE]);
/* Returns a label for an Observation Point, such as "eth0 in". */
const char *label_point(const struct interpretations *interpretations, const struct origin *origin,
			uint64_t point, char text[LABEL_SIZE]);
/* Returns a label for the sequence's stages, such as "match proto=tcp | count 1/100". */
const char *label_stages(const struct interpretations *interpretations,
			 const struct remote_sequence *sequence, char text[LABEL_SIZE]);
