/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * An instance's directory in bpffs:
 *
 *	manifest		what everything else means; an instance exists once this does
 *	counters, ring, ...	the shared maps
 *	ledger			the books of the last exporter
 *	links/			a BPF link for each hook, unless a `run` holds them
 *	moves/			counters that are on their way to a new map
 *	exporter/		empty; the exporter holds a lock on it
 *
 * Whoever changes the instance holds flock() on the directory. A pin is replaced by renaming, so
 * readers need no lock. Without bpffs there is no directory, and writing does nothing.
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
 * Opens the directory and waits for its lock. Without one, PINS_EXISTING gives a silent -ENOENT,
 * and PINS_CREATE succeeds unpinned if there is no bpffs.
 */
int pins_open(struct pins *pins, const char *pin_dir, const char *name, enum pins_mode mode);
void pins_close(struct pins *pins);
bool pins_lock(const struct pins *pins, bool wait);
void pins_unlock(const struct pins *pins);

static inline bool pins_in_use(const struct pins *pins)
{
	return pins->directory >= 0;
}

/* Returns true if the path no longer leads to the open directory, as when a mount covers it. */
bool pins_are_hidden(const struct pins *pins);
/* For a message that there is no such instance: says where others are, or returns NULL. Free it. */
char *pins_describe_others(const char *pin_dir, const char *name);

int pins_put(const struct pins *pins, const char *name, int fd);
/* A descriptor, or a negative errno. It logs nothing. */
int pins_get(const struct pins *pins, const char *name);
void pins_drop(const struct pins *pins, const char *name);
void pins_make_folder(const struct pins *pins, const char *name);
void pins_drop_folder(const struct pins *pins, const char *name);
int pins_add_link(const struct pins *pins, const char *name, int fd);
void pins_drop_link(const struct pins *pins, const char *name);
/* Appends the names of the links that begin so, as pins_drop_link() takes them. */
void pins_list_links(const struct pins *pins, const char *prefix, struct strings *names);
/* Changes whenever the pin is replaced. 0 if there is none. */
uint64_t pins_inode(const struct pins *pins, const char *name);
/* Removes every pin. Fails, and touches nothing, if the directory is not an instance's. */
int pins_clear(struct pins *pins);
void pins_remove_directory(struct pins *pins);
