#include "shim.h"

MPI_Comm varifront_comm_self(void) { return PETSC_COMM_SELF; }

void varifront_keep_to_own_rank(void) { PETSC_COMM_WORLD = MPI_COMM_SELF; }

void varifront_span_all_ranks(void) { PETSC_COMM_WORLD = MPI_COMM_WORLD; }

int varifront_petsc_runs(void) { return PetscInitializeCalled && !PetscFinalizeCalled; }

PetscErrorCode varifront_event_register(const char *name, PetscLogEvent *event)
{
  static PetscClassId class_id = 0;

  PetscFunctionBeginUser;
  if (!class_id) PetscCall(PetscClassIdRegister("varifront", &class_id));
  PetscCall(PetscLogEventRegister(name, class_id, event));
  PetscFunctionReturn((PetscErrorCode)0);
}

PetscErrorCode varifront_event_begin(PetscLogEvent event) { return PetscLogEventBegin(event, 0, 0, 0, 0); }

PetscErrorCode varifront_event_end(PetscLogEvent event) { return PetscLogEventEnd(event, 0, 0, 0, 0); }
