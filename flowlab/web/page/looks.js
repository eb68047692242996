// How the signals of the usual roles look, and their points.

// By role: the name, the colour, and the least range of the scale in the role's unit.
const LOOKS = {
  ecg: ["ECG", "ecg", 1], blp: ["Pressure", "blp", 40], dzdt: ["ICG dZ/dt", "icg", 0.5], z: ["Impedance", "icg", 0.1],
  nir: ["Light pulse", "nir", 0], cuff: ["Cuff", "cuff", 50], mic: ["Microphone", "cuff", 0],
  tilt: ["Table", "other", 20], lbnp: ["Chamber", "other", 20],
  z_abdomen: ["Abdomen", "icg", 0], z_thigh: ["Thigh", "icg", 0], z_calf: ["Calf", "icg", 0],
  nir_red: ["Red light", "nir", 0], nir_foot: ["Foot light", "nir", 0], nir_foot_red: ["Foot red light", "nir", 0],
  ecg_2: ["Second ECG", "ecg", 1], ecg_3: ["Third ECG", "ecg", 1],
  resp: ["Breathing", "other", 0], mouth: ["Mouth pressure", "other", 20], calibrating: ["Calibration flag", "other", 1],
};
export const LEADS = ["ecg", "ecg_2", "ecg_3"];
export const USUAL = [["ecg"], ["blp"], ["dzdt", "z"], ["nir"]]; // of each, the first that is recorded
// The points that go by a letter, and where it stands clear of the wave, in rem.
export const LETTERS = {
  time: ["R", 0.6, 0.1], t_p: ["P", 0, -0.7], t_t: ["T", 0, -0.7],
  t_icg_b: ["B", 0.35, 0.65], t_icg_c: ["C", 0.65, 0.1], t_icg_x: ["X", 0.7, 0.1],
};

/** The name, the colour and the least range of any role, also one of the user's own. */
export const lookOf = (role) => (Object.hasOwn(LOOKS, role) ? LOOKS[role] : [role, "other", 0]);
