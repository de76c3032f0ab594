/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Manages an instance's directory in bpffs, which holds:
 *
 *	manifest		describes all the rest; the instance exists once this pin does
 *	counters, ring, ...	the maps that the programs share (loader/maps.h)
 *	ledger			the export statistics of the last exporter (instance/stats_map.h)
 *	links/			the bpf_links, unless a `psamp run` holds them itself
 *	moves/			the maps of unfinished counter migrations
 *	exporter/		an empty directory on which the exporter holds a lock
 *	pending			a new pin, just before it is renamed
 *
 * A process that changes the instance holds flock() on the directory; this is "the instance's
 * lock". A pin is replaced by renaming, so readers need no lock.
 *
 * `psamp run` also works without bpffs. There is then no directory, and the functions that write
 * pins do nothing.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

#include "base/memory.h"

struct pins {
	char *path;
	int directory, exporter;
};

#define PINS_CLOSED ((struct pins){ .directory = -1, .exporter = -1 })

enum pins_mode { PINS_EXISTING, PINS_CREATE, PINS_CREATE_AND_MOUNT };

/*
 * Opens the instance's directory and waits for its lock. If there is no such directory,
 * PINS_EXISTING returns -ENOENT and logs nothing, and the other modes create it. If there is no
 * bpffs, PINS_CREATE succeeds without a directory, and PINS_CREATE_AND_MOUNT mounts one.
 */
int pins_open(struct pins *pins, const char *pin_dir, const char *name, enum pins_mode mode);
void pins_close(struct pins *pins);
/* Takes the instance's lock. Returns true if it has the lock, or if there is no directory. */
bool pins_lock(const struct pins *pins, bool wait);
void pins_unlock(const struct pins *pins);

/* Returns true if there is an open directory. */
static inline bool pins_in_use(const struct pins *pins)
{
	return pins->directory >= 0;
}

/* Returns true if the path no longer leads to the open directory, as when a mount covers it. */
bool pins_are_hidden(const struct pins *pins);
/*
 * Returns a hint for the message that an instance does not exist: the names of the other instances,
 * or that `ip netns exec` hides them. Returns NULL if there is no hint. The caller frees it.
 */
char *pins_describe_others(const char *pin_dir, const char *name);

/* Pins a BPF object, and atomically replaces any pin of that name. The caller keeps `fd`. */
int pins_put(const struct pins *pins, const char *name, int fd);
/* Opens a pin, and returns a descriptor or a negative errno. It logs nothing. */
int pins_get(const struct pins *pins, const char *name);
/* Removes a pin or an empty folder, if it exists. */
void pins_drop(const struct pins *pins, const char *name);
void pins_make_folder(const struct pins *pins, const char *name);
/* Removes a folder and the pins in it. */
void pins_drop_folder(const struct pins *pins, const char *name);
/* Pins a bpf_link under a name that begins with "links/". An earlier one is replaced. */
int pins_add_link(const struct pins *pins, const char *name, int fd);
/* Detaches a pinned bpf_link and removes its pin. */
void pins_drop_link(const struct pins *pins, const char *name);
/*
 * Appends the name of each pin in links/ that begins with `prefix`. The names include "links/", as
 * pins_drop_link() expects.
 */
void pins_list_links(const struct pins *pins, const char *prefix, struct strings *names);
/* Returns the pin's inode number, which changes whenever the pin is replaced, or 0 if none. */
uint64_t pins_inode(const struct pins *pins, const char *name);
/*
 * Detaches all links and removes every pin. If the directory has no manifest and holds a name that
 * psamp does not use, it fails and removes nothing.
 */
int pins_clear(struct pins *pins);
/* Removes the instance's directory if it is empty, and then its parent if that is empty too. */
void pins_remove_directory(struct pins *pins);
