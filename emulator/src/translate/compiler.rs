//! Runs Cranelift on a thread of its own, so that the program goes on in the meantime.

use std::sync::mpsc::{Receiver, Sender, channel};

use cranelift_codegen::Context;
use cranelift_codegen::settings::{self, Configurable};
use cranelift_frontend::FunctionBuilderContext;
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{Module, default_libcall_names};

use super::emit::windows::{self, WindowRoutines};
use super::emit::{self, Exit, Tables, supervisor};
use super::region::Region;

pub(crate) struct Job {
    pub region: Region,
    pub tables: Tables,
}

/// The host code for a job. It lives until the sender of jobs is dropped.
pub(crate) struct Compiled {
    pub job: Job,
    pub code: usize,
    pub size: usize,
    /// The address of the function by which Rust can call it.
    pub gate: usize,
    /// They are numbered on from those of the job before.
    pub exits: Vec<Exit>,
}

struct Compiler {
    module: JITModule,
    context: Context,
    scratch: FunctionBuilderContext,
    exit_count: usize,
}

/// Jobs are done in order. The results end early if Cranelift cannot make code for this host.
pub(crate) fn start() -> (Sender<Job>, Receiver<Compiled>) {
    let ((job_sender, jobs), (results, result_receiver)) = (channel(), channel());
    // If there is no thread, `results` is dropped, which tells the receiver.
    _ = std::thread::Builder::new().name("translator".into()).spawn(move || {
        let Some(mut compiler) = Compiler::new() else { return };
        compiler.serve(&jobs, results);
        jobs.iter().for_each(drop);
        // SAFETY: the sender of jobs is gone. It belongs to the `Native` that alone calls this code.
        unsafe { compiler.module.free_memory() }
    });
    (job_sender, result_receiver)
}

impl Compiler {
    fn new() -> Option<Compiler> {
        let mut flags = settings::builder();
        // The emitter does the optimizations that matter, in a fraction of the time.
        flags.set("opt_level", "none").ok()?;
        flags.set("enable_verifier", "false").ok()?;
        flags.set("unwind_info", "false").ok()?;
        // Tail calls need it.
        flags.set("preserve_frame_pointers", "true").ok()?;
        let host = cranelift_native::builder().ok()?.finish(settings::Flags::new(flags)).ok()?;
        if host.pointer_bits() != 64 {
            return None;
        }
        let module = JITModule::new(JITBuilder::with_isa(host, default_libcall_names()));
        let (context, scratch) = (module.make_context(), FunctionBuilderContext::new());
        Some(Compiler { module, context, scratch, exit_count: 0 })
    }

    fn serve(&mut self, jobs: &Receiver<Job>, results: Sender<Compiled>) -> Option<()> {
        let target = self.module.target_config();
        emit::gate(&mut self.context.func, &mut self.scratch, target);
        let (gate, _) = self.compile()?;
        windows::spill(&mut self.context.func, &mut self.scratch, target);
        let (spill, _) = self.compile()?;
        windows::fill(&mut self.context.func, &mut self.scratch, target);
        let (fill, _) = self.compile()?;
        supervisor::wrap(&mut self.context.func, &mut self.scratch, target);
        let routines = WindowRoutines { spill, fill, wrap: self.compile()?.0 };
        loop {
            let mut job = jobs.recv().ok()?;
            let function = &mut self.context.func;
            let exits = emit::region(
                &mut job,
                self.exit_count,
                routines,
                function,
                &mut self.scratch,
                target,
            );
            self.exit_count += exits.len();
            let (code, size) = self.compile()?;
            results.send(Compiled { job, code, size, gate, exits }).ok()?;
        }
    }

    /// Turns the function in the context into code, and returns its address and size.
    fn compile(&mut self) -> Option<(usize, usize)> {
        let id = self.module.declare_anonymous_function(&self.context.func.signature).ok()?;
        self.module.define_function(id, &mut self.context).ok()?;
        let size = self.context.compiled_code()?.code_buffer().len();
        self.module.clear_context(&mut self.context);
        self.module.finalize_definitions().ok()?;
        Some((self.module.get_finalized_function(id) as usize, size))
    }
}
