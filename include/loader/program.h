/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Loads BPF programs. Each is specialised by its plan for one kind of hook, one direction and one
 * list of Composite Selectors, and all interfaces that need the same combination share it.
 *
 * A program has a table that gives the counter slots of each interface. It ignores an interface
 * that is not in the table, so it can be attached first and enabled later.
 */
#pragma once

#include "loader/maps.h"
#include "selection/plan.h"

struct program {
	int fd;
	uint32_t id;
	enum hook kind; /* HOOK_XDP stands for both native and generic XDP. */
	enum direction direction;
	size_t count;
	struct composite_selector *composites[MAX_SEQUENCES];

	struct xdp_bpf *xdp_skeleton;
	struct tc_bpf *tc_skeleton;
	struct drop_bpf *drop_skeleton;
	uint64_t owner; /* a random number that marks a drop program's entries in psamp_drops */
	int link_fd; /* a drop program's link if that is not pinned, or else -1 */
	/*
	 * The table of interfaces is this array in the program's mapped memory, indexed by ifindex
	 * modulo its size, and a hash map for the interfaces whose entry is taken. A drop program
	 * has only the hash map, which is psamp_drops.
	 */
	struct iface_slots *iface_array;
	int iface_hash;
};

/*
 * Loads a program for the point's hook and direction, but does not attach it. The program holds a
 * reference to each Composite Selector.
 */
int program_load(struct program **program, const struct maps *maps,
		 const struct plan_settings *settings, const struct observation_point *point,
		 struct composite_selector *const *composites, size_t count);
/*
 * Returns true if the program was loaded for this kind of hook, this direction and these Composite
 * Selectors in this order. It does not compare the plan's settings.
 */
bool program_serves(const struct program *program, const struct observation_point *point,
		    struct composite_selector *const *composites, size_t count);
/* Frees this process's handle. The kernel keeps the program for as long as it is attached. */
void program_free(struct program *program);

/* Gives the program an interface's counter slots, which makes it observe that interface. */
int program_enable_iface(const struct program *program, const struct iface_slots *iface);
/* Makes the program ignore the interface. For a drop program, use drop_disable_iface() instead. */
void program_disable_iface(const struct program *program, uint32_t ifindex);

/* The ids of the programs that an instance may have attached. They identify its hooks. */
struct program_ids {
	uint32_t *items;
	size_t count;
};

bool program_ids_have(const struct program_ids *ids, uint32_t id);
