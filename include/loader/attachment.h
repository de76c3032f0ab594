/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * An attachment is psamp's program on one hook of one interface. It is a tcx, netkit or XDP
 * bpf_link, or a clsact filter if the kernel has no tcx. At the drop hook it is only a record,
 * because all interfaces share the program's one link (see drop.h).
 *
 * Other tools use the same hooks, so psamp replaces or removes only what it can prove to be its
 * own. A link is psamp's if psamp holds its descriptor or its pin. A filter is psamp's if the id of
 * its program is in the list `ours`.
 */
#pragma once

#include "loader/clsact.h"

struct attachment {
	struct observation_point point;
	uint32_t program_id; /* 0 once the attachment has been removed */
	struct clsact_filter filter; /* Its handle is 0 if the attachment is a bpf_link. */

	bool is_on_netkit; /* It is on the hook of a netkit device's peer, in the place of tcx. */
	uint32_t disabled_offloads; /* the OFFLOAD_ bits that attaching XDP has switched off */

	/* The rest is set only in the process that created or last updated the attachment. */
	const struct program *program;
	/* The link, if it is not pinned and so ends with this process. Otherwise it is -1. */
	int link_fd;
};

/* Returns true if the kernel supports tcx, which came with Linux 6.6. */
bool attachment_has_tcx(void);
/*
 * Returns the attachment that attachment_create() will make, but attaches nothing. The caller can
 * thus record the attachment in the manifest before it exists.
 */
struct attachment attachment_plan(const struct observation_point *point,
				  const struct program *program, const struct pins *pins,
				  bool is_on_netkit);
/*
 * Attaches the program and pins the link. If `pins` is NULL, this process holds the link instead.
 * Returns -ENODEV, and logs nothing, if the interface no longer exists.
 */
int attachment_create(struct attachment *attachment, const struct netdev *netdev,
		      const struct pins *pins);
/*
 * Replaces the attached program atomically. It logs nothing, and returns -ENOLINK if the interface
 * or the filter no longer exists.
 */
int attachment_update(struct attachment *attachment, const struct program *program,
		      const struct pins *pins, const struct program_ids *ours);
/* Detaches the program if it is still attached, and sets `program_id` to 0. */
void attachment_remove(struct attachment *attachment, const struct pins *pins,
		       const struct program_ids *ours);
/*
 * Returns true if one of our programs is on the hook of the interface that now has the attachment's
 * index. For the drop hook, it is enough that this interface exists.
 */
bool attachment_is_alive(struct attachment *attachment, const struct program_ids *ours);
/*
 * Returns false if the link or its interface no longer exists. This works from any network
 * namespace. For a clsact filter or the drop hook it cannot tell, and returns true.
 */
bool attachment_has_interface(const struct attachment *attachment, const struct pins *pins);
/*
 * Returns 1 if another tool's filter or program runs first, and hides what it redirects or drops,
 * and 0 if none does. Returns -1 if the one that runs first could also be that of another psamp.
 */
int attachment_is_hidden(const struct attachment *attachment, const struct program_ids *ours);
/* Returns "tcx", "netkit" or "clsact" for the tc hook, and the name of the hook for the others. */
const char *attachment_mechanism(const struct attachment *attachment);
