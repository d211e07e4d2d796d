# SPDX-License-Identifier: GPL-2.0-or-later
target_sources(adt PRIVATE scsi.c)
