/* What bindgen cannot reach in PETSc, because it is a macro there. */
#include <petsctao.h>

MPI_Comm       varifront_comm_self(void);
void           varifront_keep_to_own_rank(void);
void           varifront_span_all_ranks(void);
int            varifront_petsc_runs(void);
PetscErrorCode varifront_event_register(const char *name, PetscLogEvent *event);
PetscErrorCode varifront_event_begin(PetscLogEvent event);
PetscErrorCode varifront_event_end(PetscLogEvent event);
