//! Choosing the instruction set at run time.

use pulp::WithSimd;

#[cfg(not(test))]
#[inline(always)]
pub(crate) fn dispatch<W: WithSimd>(work: W) -> W::Output {
    pulp::Arch::new().dispatch(work)
}

#[cfg(test)]
thread_local! {
    /// The register width in bits that the tests emulate, or 0 for the processor's own.
    pub(crate) static EMULATED_BITS: std::cell::Cell<usize> = const { std::cell::Cell::new(0) };
}

#[cfg(test)]
pub(crate) fn dispatch<W: WithSimd>(work: W) -> W::Output {
    match EMULATED_BITS.get() {
        0 => pulp::Arch::new().dispatch(work),
        128 => work.with_simd(pulp::Scalar128b),
        512 => work.with_simd(pulp::Scalar512b),
        _ => work.with_simd(pulp::Scalar),
    }
}

/// Runs `work`, compiled for the widest vector instructions that the processor has.
///
/// Mark the closure, and all that it calls, `#[inline(always)]`. The arithmetic stays as it is
/// written, so the result is the same on every processor.
#[inline(always)]
pub fn vectorized<R>(work: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(work)
}

/// Defines a function whose body is compiled once for each instruction set.
///
/// The body sees the instruction set as `$simd`. All that it calls must be `#[inline(always)]`,
/// closures too, or they are compiled without the vector instructions.
macro_rules! kernel {
    ($(#[$meta:meta])* $visibility:vis fn $name:ident[$simd:ident]($($argument:ident: $type:ty),*)
     $(-> $output:ty)? $body:block) => {
        $(#[$meta])*
        #[inline]
        $visibility fn $name<T: $crate::Float>($($argument: $type),*) $(-> $output)? {
            struct Work<A>(A);

            impl<T: $crate::Float> pulp::WithSimd for Work<($($type,)*)> {
                type Output = $crate::dispatch::kernel!(@output $($output)?);

                #[inline(always)]
                fn with_simd<S: pulp::Simd>(self, $simd: S) -> Self::Output {
                    let ($($argument,)*) = self.0;
                    $body
                }
            }

            $crate::dispatch::dispatch(Work(($($argument,)*)))
        }
    };
    (@output) => { () };
    (@output $output:ty) => { $output };
}

pub(crate) use kernel;
