/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Our program on one hook of one interface: a tcx or XDP link, or a clsact filter where the kernel
 * has no tcx. Others share these hooks, so nothing is replaced or removed unless it is provably
 * ours: a link by holding it, a filter by the id of its program.
 */
#pragma once

#include "loader/clsact.h"

struct attachment {
	struct observation_point point;
	uint32_t program_id; /* 0 once it has been removed */
	struct clsact_filter filter; /* Its handle is 0 if the attachment is a bpf_link. */

	uint32_t disabled_offloads; /* the OFFLOAD_ bits that attaching XDP has switched off */

	/* Only in the process that attached or last updated it: */
	const struct program *program;
	int link_fd; /* held in place of a pin, so that it ends with the process; else -1 */
};

bool attachment_has_tcx(void);
/* Decides how the program will be attached, so that it can be written down beforehand. */
struct attachment attachment_plan(const struct observation_point *point,
				  const struct program *program, const struct pins *pins);
/* With `pins` NULL the process holds the link. A link that is gone gives a silent -ENODEV. */
int attachment_create(struct attachment *attachment, const struct netdev *netdev,
		      const struct pins *pins);
/* Swaps the program in one step. */
int attachment_update(struct attachment *attachment, const struct program *program,
		      const struct pins *pins, const struct program_ids *ours);
void attachment_remove(struct attachment *attachment, const struct pins *pins,
		       const struct program_ids *ours);
/* Is it on the interface that has this index now? */
bool attachment_is_alive(struct attachment *attachment, const struct program_ids *ours);
/* False if the link's interface is gone, in whatever namespace it was. */
bool attachment_has_interface(const struct attachment *attachment, const struct pins *pins);
const char *attachment_mechanism(const struct attachment *attachment);
