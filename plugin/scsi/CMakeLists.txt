# SPDX-License-Identifier: GPL-2.0-or-later
target_sources(adt PRIVATE
  command.c data.c fields.c frame.c keys.c layout.c reassembly.c scsi.c state.c
  # The tables.
  adc.c attribute.c inquiry.c log.c log_pages.c log_status.c mode.c security.c sense.c smc.c spc.c
  ssc.c vhf.c)
