// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "base/library.h"

#include <dlfcn.h>
#include <string.h>

#include "base/log.h"

int library_load(const char *file, const char *package, const char *const *names, void *table)
{
	void *library = dlopen(file, RTLD_NOW), *function = library;

	for (size_t i = 0; function && names[i]; i++) {
		function = dlsym(library, names[i]);
		memcpy((char *)table + i * sizeof(function), &function, sizeof(function));
	}
	return function ? 0 : fail(-ENOENT, "%s; install %s", dlerror(), package);
}
